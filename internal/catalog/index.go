package catalog

import (
	"slices"
	"strings"
)

// index finds the items of a list by name. It bisects the part that is in order,
// which is all of a stored list, and keeps a map of only the items after that.
// It does no work until the first search.
type index[T any] struct {
	kind  *kind[T]
	items []T
	// sorted is how many items at the start are in order.
	sorted int
	// rest has the positions of the other items. It is nil until [index.build].
	rest map[string]int
}

func (k *kind[T]) index(items []T) *index[T] { return &index[T]{kind: k, items: items} }

func (x *index[T]) build() {
	if x.rest != nil {
		return
	}
	x.sorted = min(1, len(x.items))
	for x.sorted < len(x.items) && x.kind.compare(x.items[x.sorted-1], x.items[x.sorted]) < 0 {
		x.sorted++
	}
	x.rest = make(map[string]int, len(x.items)-x.sorted)
	for i := x.sorted; i < len(x.items); i++ {
		x.rest[x.kind.name(x.items[i])] = i
	}
}

func (x *index[T]) position(name string) (int, bool) {
	x.build()
	if i, found := x.rest[name]; found {
		return i, true
	}
	return x.kind.search(x.items[:x.sorted], name)
}

// find returns the named item, or the zero one.
func (x *index[T]) find(name string) (item T, found bool) {
	if i, found := x.position(name); found {
		return x.items[i], true
	}
	return item, false
}

func (x *index[T]) has(name string) bool {
	_, found := x.position(name)
	return found
}

// sort puts the items in order in place, moving each sorted one once at most.
func (x *index[T]) sort() {
	x.build()
	others := slices.SortedFunc(slices.Values(x.items[x.sorted:]), x.kind.compare)
	end := x.sorted
	for i, item := range slices.Backward(others) {
		at, _ := slices.BinarySearchFunc(x.items[:end], item, x.kind.compare)
		copy(x.items[at+i+1:], x.items[at:end])
		x.items[at+i], end = item, at
	}
	x.sorted = len(x.items)
	clear(x.rest)
}

// search bisects a sorted list for a name.
func (k *kind[T]) search(items []T, name string) (int, bool) {
	return slices.BinarySearchFunc(items, name, func(item T, name string) int {
		return strings.Compare(k.name(item), name)
	})
}

// compare orders two items by name.
func (k *kind[T]) compare(a, b T) int {
	if k.compareNames != nil {
		return k.compareNames(a, b)
	}
	return strings.Compare(k.name(a), k.name(b))
}
