package catalog

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/plenum-dispatch/plenum/events"
)

const (
	nullTag  = "!!null"
	mergeTag = "!!merge"
)

// reader turns nodes into values. A method reports what is wrong with its node
// and returns false, and its caller carries on to find the other mistakes.
//
// A scalar is read from its text, as the type that its key calls for. What YAML
// would guess is ignored: 007 can be a name, and "8" a number.
type reader struct {
	problems *problems
	prefix   string // Names the entry that is being read.
	key      string // Names the value that is being read.
}

func (r reader) about(subject string) reader {
	r.prefix = subject + ": "
	return r
}

func (r reader) at(key string) reader {
	r.key = key
	return r
}

func (r reader) fail(node *yaml.Node, format string, arguments ...any) {
	r.problems.add(ErrInvalid, node.Line, "%s%s", r.prefix, fmt.Sprintf(format, arguments...))
}

// expect reports that node is not what is wanted, unless it is sound.
func (r reader) expect(sound bool, node *yaml.Node, wanted string) bool {
	if !sound {
		r.fail(node, "%s must be %s, not %s", r.key, wanted, describe(node))
	}
	return sound
}

func describe(node *yaml.Node) string {
	switch {
	case node.Kind == yaml.MappingNode:
		return "a mapping"
	case node.Kind == yaml.SequenceNode:
		return "a list"
	case isNull(node):
		return "null"
	}
	return quote(node.Value)
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == nullTag }
func isText(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag != nullTag }

func (r reader) text(node *yaml.Node) (string, bool) {
	return node.Value, r.expect(isText(node), node, "text")
}

func (r reader) name(node *yaml.Node) (string, bool) {
	name, sound := r.text(node)
	if err := events.CheckName(name); sound && err != nil {
		r.fail(node, "%s %v", r.key, err)
		return name, false
	}
	return name, sound
}

// team refuses the empty name. It is what a template leaves of a variable that
// was not set, and must not make a team's bundle global.
func (r reader) team(node *yaml.Node) (events.Team, bool) {
	if !r.expect(isText(node) && node.Value != "", node, "a team's name") {
		return "", false
	}
	if err := events.CheckTeamName(node.Value); err != nil {
		r.fail(node, "%v", err)
		return "", false
	}
	return events.Team(node.Value), true
}

func (r reader) boolean(node *yaml.Node) (value, sound bool) {
	switch strings.ToLower(strings.TrimSpace(node.Value)) {
	case "true", "t", "yes", "y", "on", "1":
		return true, true
	case "false", "f", "no", "n", "off", "0":
		return false, true
	}
	return false, r.expect(false, node, "true or false")
}

func (r reader) number(node *yaml.Node) (float64, bool) {
	number, sound := parseNumber(node.Value)
	return number, r.expect(sound, node, "a number")
}

func (r reader) integer(node *yaml.Node) (int, bool) {
	number, sound := parseNumber(node.Value)
	sound = r.expect(sound && number == math.Trunc(number), node, "a whole number") &&
		r.expect(math.Abs(number) <= math.MaxInt32, node, "a number that fits in 32 bits")
	return int(number), sound
}

func (r reader) limit(node *yaml.Node) (*int, bool) {
	limit, sound := r.integer(node)
	return &limit, sound
}

// parseNumber reads a finite number. A leading 0 does not make it octal.
func parseNumber(text string) (float64, bool) {
	number, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return number, err == nil && !math.IsInf(number, 0) && !math.IsNaN(number)
}

func (r reader) sequence(node *yaml.Node) ([]*yaml.Node, bool) {
	if !r.expect(node.Kind == yaml.SequenceNode, node, "a list") {
		return nil, false
	}
	return node.Content, true
}

func (r reader) names(node *yaml.Node) ([]string, bool) { return readList(r, node, reader.name) }

func readList[V any](r reader, node *yaml.Node, read func(reader, *yaml.Node) (V, bool)) ([]V, bool) {
	nodes, allSound := r.sequence(node)
	r = r.at("an item of " + r.key)
	values := make([]V, len(nodes))
	for i, node := range nodes {
		value, sound := read(r, node)
		values[i], allSound = value, allSound && sound
	}
	return values, allSound
}

func (r reader) teams(node *yaml.Node) ([]events.Team, bool) { return readList(r, node, reader.team) }
