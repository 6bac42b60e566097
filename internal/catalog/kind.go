package catalog

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// kind describes one list of the catalog, and the section of a file that sets it.
type kind[T any] struct {
	noun    string // As messages call one item.
	section string // Empty if no file has one.
	nameKey string

	list func(*State) *[]T
	name func(T) string
	// compareNames, if set, orders items as their names do, for less than it costs to make the names.
	compareNames func(a, b T) int
	// equal must read every field, since a write that it cannot see is dropped.
	equal func(a, b T) bool
	// blank returns a new item. Its values are also what null resets a field to.
	blank     func(name string) T
	checkName func(string) error
	fields    []field[T]

	// ignoreCase refuses two names that differ only in case.
	ignoreCase bool
	// builtIn names the items that every catalog has.
	builtIn []string
	// foreign, if set, picks the items that come from elsewhere than a file, and
	// that pruning therefore spares.
	foreign func(T) bool
	// tidy, if set, gives an item its one spelling.
	tidy func(*T)
	// title, if set, is what people call an item whose name is only a key.
	title func(T) string
	// cascade, if set, removes what goes with the deleted items. It runs before
	// the sections that follow, so what a file itself says is never dropped.
	cascade func(d *draft, deleted map[string]bool)
	// otherKeys may be in an entry too, but set no field of the item.
	otherKeys []string
}

// anyKind is a [kind], whatever its items are.
type anyKind interface {
	sectionKey() string
	refer(name string) reference
	readSection(reader, *yaml.Node) section
	table(*draft) anyTable
	check(*draft)
	changeKind() string
	diff(before, after State) (written, deleted []Change)
}

func (k *kind[T]) sectionKey() string { return k.section }

func (k *kind[T]) refer(name string) reference { return reference{k.noun, name} }

// label names one item in a message.
func (k *kind[T]) label(name string) string { return k.noun + " " + quote(name) }

// identity is the same for two names that cannot exist side by side.
func (k *kind[T]) identity(name string) string {
	if k.ignoreCase {
		return strings.ToLower(name)
	}
	return name
}

// display is what [Diff] calls an item.
func (k *kind[T]) display(item T) string {
	if k.title != nil {
		return k.title(item)
	}
	return k.name(item)
}

func (k *kind[T]) byName(list []T) map[string]T {
	items := make(map[string]T, len(list))
	for _, item := range list {
		items[k.name(item)] = item
	}
	return items
}

// check applies the rules that need no other kind, to the items that have changed.
func (k *kind[T]) check(d *draft) {
	table := k.in(d)
	identities := map[string]bool{}
	for _, i := range table.changed {
		if name := k.name(table.items[i]); k.ignoreCase && !table.before.has(name) {
			identities[k.identity(name)] = true
		}
	}
	// An unchanged item matters only if a new one differs from it in case alone.
	list := table.affectedItems(len(identities) > 0, func(item T) bool { return identities[k.identity(k.name(item))] })
	taken := make(map[string]string, len(list))
	for i := range list {
		name := k.name(list[i])
		line := d.line(k, name)
		if err := k.checkName(name); err != nil {
			d.problems.add(ErrInvalid, line, "%v", err)
			continue
		}
		// New items come last in a draft, so the blame falls on the newcomer.
		if first, found := taken[k.identity(name)]; found {
			d.problems.add(ErrConflict, line, "%s differs only in case from %s; choose another name", k.label(name), k.label(first))
			continue
		}
		taken[k.identity(name)] = name
		for _, field := range k.fields {
			if err := field.check(&list[i]); err != nil {
				d.problems.add(ErrInvalid, line, "%s: %s %v", k.label(name), field.key, err)
			}
		}
	}
}

// sortedSet returns a sorted copy of items that has no repeats and is not nil.
func sortedSet[T cmp.Ordered](items []T) []T {
	set := append([]T{}, items...)
	slices.Sort(set)
	return slices.Compact(set)
}
