package catalog

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/plenum-dispatch/plenum/router"
)

// kind describes one list of the catalog, and the section of a file that sets it.
type kind[T any] struct {
	noun    string // As messages call one item.
	section string
	nameKey string

	list func(*router.Catalog) *[]T
	name func(T) string
	// blank returns a new item. Its values are also what null resets a field to.
	blank     func(name string) T
	checkName func(string) error
	fields    []field[T]

	// ignoreCase refuses two names that differ only in case.
	ignoreCase bool
	// builtIn names the items that every catalog has.
	builtIn []string
	// tidy, if set, gives an item its one spelling.
	tidy func(*T)
}

// anyKind is a [kind], whatever its items are.
type anyKind interface {
	sectionKey() string
	readSection(reader, *yaml.Node) section
	detach(*router.Catalog)
	check(*draft)
	normalize(*router.Catalog)
	diff(before, after router.Catalog) (written, deleted []Change)
}

func (k *kind[T]) sectionKey() string { return k.section }

// label names one item in a message.
func (k *kind[T]) label(name string) string { return k.noun + " " + quote(name) }

// identity is the same for two names that cannot exist side by side.
func (k *kind[T]) identity(name string) string {
	if k.ignoreCase {
		return strings.ToLower(name)
	}
	return name
}

func (k *kind[T]) byName(catalog router.Catalog) map[string]T {
	list := *k.list(&catalog)
	items := make(map[string]T, len(list))
	for _, item := range list {
		items[k.name(item)] = item
	}
	return items
}

// detach gives catalog a list of its own to change, with the built-in items in it.
func (k *kind[T]) detach(catalog *router.Catalog) {
	list := k.list(catalog)
	*list = append([]T{}, *list...)
	for _, name := range k.builtIn {
		if !slices.ContainsFunc(*list, func(item T) bool { return k.name(item) == name }) {
			*list = append(*list, k.blank(name))
		}
	}
}

// check applies the rules that need no other kind.
func (k *kind[T]) check(d *draft) {
	list := *k.list(&d.after)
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

func (k *kind[T]) normalize(catalog *router.Catalog) {
	list := *k.list(catalog)
	slices.SortFunc(list, func(a, b T) int { return cmp.Compare(k.name(a), k.name(b)) })
	if k.tidy != nil {
		for i := range list {
			k.tidy(&list[i])
		}
	}
}

// sortedSet returns a sorted copy of items that has no repeats and is not nil.
func sortedSet[T cmp.Ordered](items []T) []T {
	set := append([]T{}, items...)
	slices.Sort(set)
	return slices.Compact(set)
}
