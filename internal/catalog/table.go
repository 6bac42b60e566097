package catalog

import (
	"maps"
	"slices"
)

// table is the list of one kind in a draft, with a record of what was done to it.
// It shares the current catalog's list until the first write. New items stay at
// the end until [table.writeTo] sorts them in.
type table[T any] struct {
	// index has the items as they are now, and before has them as they were.
	*index[T]
	before *index[T]
	draft  *draft

	// written and deleted hold the names of the items that were handed out for
	// writing, and that were deleted. [table.findChanges] drops those that came to nothing.
	written, deleted map[string]bool
	// changed has the positions of the new and the altered items, in order.
	// [table.findChanges] sets it.
	changed []int
}

// anyTable is a [table], whatever its items are.
type anyTable interface {
	addBuiltIn() bool
	findChanges()
	hasChanges() bool
	writeTo(*State)
}

// in returns the kind's table in a draft.
func (k *kind[T]) in(d *draft) *table[T] {
	t, found := d.tables[k.noun].(*table[T])
	if !found {
		current := k.index(*k.list(&d.before))
		t = &table[T]{index: current, before: current, draft: d, written: map[string]bool{}, deleted: map[string]bool{}}
		d.tables[k.noun] = t
	}
	return t
}

func (k *kind[T]) table(d *draft) anyTable { return k.in(d) }

// addBuiltIn adds the built-in items that are missing, and reports whether any was.
func (t *table[T]) addBuiltIn() (added bool) {
	for _, name := range t.kind.builtIn {
		// Bisecting first spares a stored list the index's pass over it.
		if _, found := t.kind.search(t.items, name); !found && !t.has(name) {
			t.ensure(name)
			added = true
		}
	}
	return added
}

// shared reports whether the items are still the current catalog's own list.
func (t *table[T]) shared() bool { return t.index == t.before }

// copyOnce gives the table a list of its own, with room for one new item.
func (t *table[T]) copyOnce() {
	if t.shared() {
		items := append(make([]T, 0, len(t.items)+1), t.items...)
		t.index = &index[T]{kind: t.kind, items: items, sorted: t.sorted, rest: maps.Clone(t.rest)}
	}
}

// ensure returns the named item for writing, and creates it if need be. The
// pointer is good until the table next changes.
func (t *table[T]) ensure(name string) *T {
	i, found := t.position(name)
	t.copyOnce()
	if !found {
		i, t.rest[name] = len(t.items), len(t.items)
		t.items = append(t.items, t.kind.blank(name))
	}
	t.written[name] = true
	return &t.items[i]
}

// updateFunc changes the items that match.
func (t *table[T]) updateFunc(matches func(T) bool, change edit[T]) {
	for _, item := range t.items {
		if matches(item) {
			change(t.ensure(t.kind.name(item)))
		}
	}
}

// deleteFunc deletes the items that are unwanted, other than the built-in ones,
// and what goes with them.
func (t *table[T]) deleteFunc(unwanted func(T) bool) {
	deletable := func(item T) bool { return unwanted(item) && !slices.Contains(t.kind.builtIn, t.kind.name(item)) }
	first := slices.IndexFunc(t.items, deletable)
	if first < 0 {
		return
	}
	deleted := map[string]bool{}
	kept := append(make([]T, 0, len(t.items)), t.items[:first]...)
	for _, item := range t.items[first:] {
		if deletable(item) {
			deleted[t.kind.name(item)] = true
		} else {
			kept = append(kept, item)
		}
	}
	t.index = t.kind.index(kept)
	maps.Copy(t.deleted, deleted)
	if t.kind.cascade != nil {
		t.kind.cascade(t.draft, deleted)
	}
}

// findChanges works out what the writes and deletions came to. An item that was
// written with the values that it had is no change, and is put back as it was.
func (t *table[T]) findChanges() {
	maps.DeleteFunc(t.deleted, func(name string, _ bool) bool { return t.has(name) || !t.before.has(name) })
	t.changed = t.changed[:0]
	if t.draft.checkAll {
		t.copyOnce()
		for i := range t.items {
			t.changed = append(t.changed, i)
		}
		return
	}
	for name := range t.written {
		i, exists := t.position(name)
		switch old, existed := t.before.find(name); {
		case !exists:
			delete(t.written, name)
		case existed && t.kind.equal(old, t.items[i]):
			t.items[i] = old
			delete(t.written, name)
		default:
			t.changed = append(t.changed, i)
		}
	}
	slices.Sort(t.changed)
}

func (t *table[T]) hasChanges() bool { return len(t.changed) > 0 || len(t.deleted) > 0 }

// changedItems returns the new and the altered items, in the order of the list.
func (t *table[T]) changedItems() []T {
	items := make([]T, len(t.changed))
	for i, position := range t.changed {
		items[i] = t.items[position]
	}
	return items
}

// affectedItems returns the items that a rule must check, in the order of the
// list: the changed ones, and those that refer to something that has changed.
// It asks refers only if stale says that there is such a thing.
func (t *table[T]) affectedItems(stale bool, refers func(T) bool) (items []T) {
	if !stale {
		return t.changedItems()
	}
	changed := t.changed
	for i, item := range t.items {
		if len(changed) > 0 && changed[0] == i {
			items, changed = append(items, item), changed[1:]
		} else if refers(item) {
			items = append(items, item)
		}
	}
	return items
}

// deletedOrAltered returns the names of the items that are gone, and of those in
// which a change is one that matters to the items that refer to them.
func (t *table[T]) deletedOrAltered(matters func(before, after T) bool) map[string]bool {
	names := maps.Clone(t.deleted)
	for _, i := range t.changed {
		name := t.kind.name(t.items[i])
		if old, existed := t.before.find(name); existed && matters(old, t.items[i]) {
			names[name] = true
		}
	}
	return names
}

// deletedNames returns the names of the items that are gone, sorted.
func (t *table[T]) deletedNames() []string { return slices.Sorted(maps.Keys(t.deleted)) }

// writeTo puts the list into a state, tidy and sorted. If nothing in it has
// changed, it is the very slice that the current catalog has.
func (t *table[T]) writeTo(state *State) {
	if t.kind.tidy != nil {
		for _, i := range t.changed {
			t.kind.tidy(&t.items[i])
		}
	}
	t.findChanges() // A change may have been one of spelling alone.
	list := t.before.items
	if t.hasChanges() {
		t.sort()
		list = slices.Clip(t.items)
	}
	if list == nil {
		list = []T{}
	}
	*t.kind.list(state) = list
}
