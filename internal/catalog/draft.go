package catalog

import (
	"slices"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// State is who owns what, and who may do what.
//
// A state that has the default pool and every built-in role is taken to be the
// result of an earlier change, so a change checks only what it affects. Any other
// state, such as the zero one or a part of a catalog, is checked and tidied in full.
type State struct {
	router.Catalog
	access.Policy
}

// draft is a catalog that is being changed. All changes go through its tables,
// which record them, so that [draft.finish] need not look at anything else.
type draft struct {
	before State
	// checkAll says that before is not known to be valid, so every item counts as changed.
	checkAll bool
	tables   map[string]anyTable // By the noun of their kind.
	options  Options
	lines    map[reference]int
	problems problems
}

type reference struct{ noun, name string }

// rule is a check that relates items to one another.
type rule struct {
	check func(*draft)
	// reads lists every kind that check looks at. It runs only if one of them has changed.
	reads []anyKind
}

var rules = []rule{
	{(*draft).checkTeamReferences, []anyKind{teams, bundles, pools, dags, tokens}},
	{(*draft).checkBundleReferences, []anyKind{bundles, dags}},
	{(*draft).checkDefaultPools, []anyKind{teams, pools}},
	{(*draft).checkMoves, []anyKind{bundles, dags}},
	{(*draft).checkAssets, []anyKind{dags}},
	{(*draft).checkRoles, []anyKind{roles}},
	{(*draft).checkHolders, []anyKind{teams, roles, users, tokens, bindings}},
	{(*draft).checkLastAdmin, []anyKind{users, tokens}},
}

// Empty returns what a new installation has: the default pool and the built-in roles.
func Empty() State { return newDraft(State{}, Options{}).result() }

func newDraft(current State, options Options) *draft {
	d := &draft{before: current, tables: map[string]anyTable{}, options: options, lines: map[reference]int{}}
	for _, kind := range kinds {
		if kind.table(d).addBuiltIn() {
			d.checkAll = true
		}
	}
	return d
}

// line returns the line of the entry that set an item, or [noLine].
func (d *draft) line(kind anyKind, name string) int { return d.lines[kind.refer(name)] }

// finish checks what has changed, and returns the draft as the next catalog.
func (d *draft) finish() (State, error) {
	for _, kind := range kinds {
		kind.table(d).findChanges()
		kind.check(d)
	}
	for _, rule := range rules {
		if slices.ContainsFunc(rule.reads, func(kind anyKind) bool { return kind.table(d).hasChanges() }) {
			rule.check(d)
		}
	}
	if err := d.problems.err(); err != nil {
		return State{}, err
	}
	return d.result(), nil
}

func (d *draft) result() (next State) {
	for _, kind := range kinds {
		kind.table(d).writeTo(&next)
	}
	return next
}
