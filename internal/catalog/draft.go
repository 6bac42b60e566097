package catalog

import (
	"slices"

	"github.com/plenum-dispatch/plenum/router"
)

// draft is a catalog that is being changed. The lists of after are its own, and
// keep new items at the end until [draft.finish] sorts them.
type draft struct {
	before, after router.Catalog
	options       Options
	lines         map[reference]int
	problems      problems
}

type reference struct {
	kind anyKind
	name string
}

// Empty returns what a new installation has: the default pool, and nothing else.
func Empty() router.Catalog { return newDraft(router.Catalog{}, Options{}).after }

func newDraft(current router.Catalog, options Options) *draft {
	d := &draft{before: current, after: current, options: options, lines: map[reference]int{}}
	for _, kind := range kinds {
		kind.detach(&d.after)
	}
	return d
}

// line returns the line of the entry that set an item, or [noLine].
func (d *draft) line(kind anyKind, name string) int { return d.lines[reference{kind, name}] }

// finish judges the draft as a whole, and returns it as the next catalog.
func (d *draft) finish() (router.Catalog, error) {
	for _, kind := range kinds {
		kind.check(d)
	}
	d.checkTeamReferences()
	d.checkBundleReferences()
	d.checkDefaultPools()
	d.checkMoves()
	d.checkAssets()
	if err := d.problems.err(); err != nil {
		return router.Catalog{}, err
	}
	for _, kind := range kinds {
		kind.normalize(&d.after)
	}
	return d.after, nil
}

// table reaches the items of one kind in a draft by name.
type table[T any] struct {
	kind      *kind[T]
	list      *[]T
	positions map[string]int
}

func (k *kind[T]) in(d *draft) *table[T] {
	t := &table[T]{kind: k, list: k.list(&d.after)}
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

// deleteFunc deletes the items that are unwanted, other than the built-in ones.
func (t *table[T]) deleteFunc(unwanted func(name string) bool) {
	*t.list = slices.DeleteFunc(*t.list, func(item T) bool {
		name := t.kind.name(item)
		return unwanted(name) && !slices.Contains(t.kind.builtIn, name)
	})
	t.index()
}
