package catalog

import (
	"slices"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// State is who owns what, and who may do what.
type State struct {
	router.Catalog
	access.Policy
}

// draft is a catalog that is being changed. The lists of after are its own, and
// keep new items at the end until [draft.finish] sorts them.
type draft struct {
	before, after State
	options       Options
	lines         map[reference]int
	problems      problems
}

type reference struct{ noun, name string }

// Empty returns what a new installation has: the default pool and the built-in roles.
func Empty() State { return newDraft(State{}, Options{}).after }

func newDraft(current State, options Options) *draft {
	d := &draft{before: current, after: current, options: options, lines: map[reference]int{}}
	for _, kind := range kinds {
		kind.detach(&d.after)
	}
	return d
}

// line returns the line of the entry that set an item, or [noLine].
func (d *draft) line(kind anyKind, name string) int { return d.lines[kind.refer(name)] }

// finish judges the draft as a whole, and returns it as the next catalog.
func (d *draft) finish() (State, error) {
	for _, kind := range kinds {
		kind.check(d)
	}
	d.checkTeamReferences()
	d.checkBundleReferences()
	d.checkDefaultPools()
	d.checkMoves()
	d.checkAssets()
	d.checkRoles()
	d.checkHolders()
	d.checkLastAdmin()
	if err := d.problems.err(); err != nil {
		return State{}, err
	}
	for _, kind := range kinds {
		kind.normalize(&d.after)
	}
	return d.after, nil
}

// table reaches the items of one kind in a draft by name.
type table[T any] struct {
	state     *State
	kind      *kind[T]
	list      *[]T
	positions map[string]int
}

func (k *kind[T]) in(d *draft) *table[T] {
	t := &table[T]{state: &d.after, kind: k, list: k.list(&d.after)}
	t.index()
	return t
}

func (t *table[T]) index() {
	t.positions = make(map[string]int, len(*t.list))
	for i, item := range *t.list {
		t.positions[t.kind.name(item)] = i
	}
}

func (t *table[T]) has(name string) bool {
	_, found := t.positions[name]
	return found
}

// ensure returns the named item, which it creates if need be. The pointer is
// good until the table next changes.
func (t *table[T]) ensure(name string) *T {
	if !t.has(name) {
		t.positions[name] = len(*t.list)
		*t.list = append(*t.list, t.kind.blank(name))
	}
	return &(*t.list)[t.positions[name]]
}

// deleteFunc deletes the items that are unwanted, other than the built-in ones,
// and what goes with them.
func (t *table[T]) deleteFunc(unwanted func(name string) bool) {
	deleted := map[string]bool{}
	*t.list = slices.DeleteFunc(*t.list, func(item T) bool {
		name := t.kind.name(item)
		if unwanted(name) && !slices.Contains(t.kind.builtIn, name) {
			deleted[name] = true
		}
		return deleted[name]
	})
	t.index()
	if t.kind.cascade != nil && len(deleted) > 0 {
		t.kind.cascade(&t.state.Policy, deleted)
	}
}
