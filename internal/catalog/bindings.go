package catalog

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// bindingKind differs from the other kinds in that a binding has no name and
// never changes: all of it is its key.
type bindingKind struct{ *kind[access.Binding] }

var bindings = bindingKind{&kind[access.Binding]{
	noun: "binding", section: "bindings",
	list:         func(s *State) *[]access.Binding { return &s.Bindings },
	name:         access.Binding.Key,
	compareNames: compareBindings,
	equal:        equalValues[access.Binding],
	title:        access.Binding.String,
	blank:        func(string) access.Binding { return access.Binding{} },
	checkName:    func(string) error { return nil },
}}

// compareBindings orders bindings as their keys do, quoting only the first field that differs.
func compareBindings(a, b access.Binding) int {
	for _, pair := range [...][2]string{
		{a.Role, b.Role}, {a.User, b.User}, {string(a.Team), string(b.Team)}, {a.Token, b.Token},
		{a.DagID, b.DagID}, {a.DagTag, b.DagTag}, {string(a.DagTeam), string(b.DagTeam)},
	} {
		if pair[0] != pair[1] {
			var left, right [128]byte
			return bytes.Compare(strconv.AppendQuote(left[:0], pair[0]), strconv.AppendQuote(right[:0], pair[1]))
		}
	}
	return 0
}

// AddBinding adds a binding. Adding it again is no error.
func AddBinding(current State, binding access.Binding) (State, error) {
	if err := checkBinding(binding); err != nil {
		return State{}, refusal(ErrInvalid, noLine, "%v", err)
	}
	d := newDraft(current, Options{})
	*bindings.in(d).ensure(binding.Key()) = binding
	return d.finish()
}

// RemoveBinding removes the binding that is the same in every field.
func RemoveBinding(current State, binding access.Binding) (State, error) {
	if err := checkBinding(binding); err != nil {
		return State{}, refusal(ErrInvalid, noLine, "%v", err)
	}
	d := newDraft(current, Options{})
	if !bindings.in(d).has(binding.Key()) {
		return State{}, refusal(ErrNotFound, noLine, "there is no binding of %s", binding)
	}
	return bindings.delete(d, binding.Key())
}

func checkBinding(b access.Binding) error {
	switch {
	case b.Role == "":
		return errors.New("a binding needs a role")
	case countGiven(b.User, string(b.Team), b.Token) != 1:
		return errors.New("a binding needs exactly one of user, team and token")
	case countGiven(b.DagID, b.DagTag) != 1:
		return errors.New("a binding needs exactly one of dag_id and dag_tag")
	}
	if err := checkOptionalName(b.DagID); err != nil {
		return fmt.Errorf("dag_id %w", err)
	}
	if err := checkOptionalName(b.DagTag); err != nil {
		return fmt.Errorf("dag_tag %w", err)
	}
	return nil
}

func countGiven(values ...string) int { return len(without(values, []string{""})) }

func (k bindingKind) readSection(r reader, node *yaml.Node) section {
	nodes, _ := r.at(k.section).sequence(node)
	var entries []entry[access.Binding]
	lines := map[string]int{}
	for _, node := range nodes {
		binding, sound := r.at("an entry of " + k.section).binding(node)
		key := binding.Key()
		switch line, repeated := lines[key]; {
		case !sound:
		case repeated:
			r.fail(node, "%s is also on line %d; keep one entry", binding, line)
		default:
			lines[key] = node.Line
			set := func(item *access.Binding) { *item = binding }
			entries = append(entries, entry[access.Binding]{name: key, line: node.Line, edits: []edit[access.Binding]{set}})
		}
	}
	return k.newSection(entries)
}

func (r reader) binding(node *yaml.Node) (b access.Binding, sound bool) {
	known := r.problems.count()
	members, _ := r.mapping(node)
	r.refuseUnknown(members, "role", "user", "team", "token", "dag_id", "dag_tag", "dag_team")
	b.Role, _ = optional(r, members, "role", reader.name)
	b.User, _ = optional(r, members, "user", reader.name)
	b.Team, _ = optional(r, members, "team", reader.team)
	b.Token, _ = optional(r, members, "token", reader.name)
	b.DagID, _ = optional(r, members, "dag_id", reader.name)
	b.DagTag, _ = optional(r, members, "dag_tag", reader.name)
	b.DagTeam, _ = optional(r, members, "dag_team", reader.team)
	// A mistaken key or value would be reported a second time, as a missing one.
	if err := checkBinding(b); err != nil && r.problems.count() == known {
		r.fail(node, "%v", err)
	}
	return b, r.problems.count() == known
}
