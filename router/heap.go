package router

import (
	"container/heap"
	"slices"
)

// indexedHeap is a binary heap whose items know their place in it, so that any
// of them can be moved or removed in logarithmic time.
type indexedHeap[T any] struct {
	items []T
	// less reports whether a comes out before b.
	less func(a, b T) bool
	// index returns where an item keeps its place. The place counts from 1, so
	// that the zero value means "not in the heap".
	index func(T) *int
}

func (h *indexedHeap[T]) top() T { return h.items[0] }

func (h *indexedHeap[T]) has(item T) bool { return *h.index(item) > 0 }

// put adds an item, or moves one whose order has changed.
func (h *indexedHeap[T]) put(item T) {
	if h.has(item) {
		heap.Fix(h, *h.index(item)-1)
	} else {
		heap.Push(h, item)
	}
}

func (h *indexedHeap[T]) remove(item T) {
	if h.has(item) {
		heap.Remove(h, *h.index(item)-1)
	}
}

// reorder restores the heap after any number of items have changed.
func (h *indexedHeap[T]) reorder() { heap.Init(h) }

func (h *indexedHeap[T]) Len() int { return len(h.items) }

func (h *indexedHeap[T]) Less(i, j int) bool { return h.less(h.items[i], h.items[j]) }

func (h *indexedHeap[T]) Swap(i, j int) {
	h.items[i], h.items[j] = h.items[j], h.items[i]
	*h.index(h.items[i]), *h.index(h.items[j]) = i+1, j+1
}

func (h *indexedHeap[T]) Push(item any) {
	h.items = append(h.items, item.(T))
	*h.index(item.(T)) = len(h.items)
}

func (h *indexedHeap[T]) Pop() any {
	last := len(h.items) - 1
	item := h.items[last]
	clear(h.items[last:])
	h.items, *h.index(item) = h.items[:last], 0
	return item
}

// orderedSet is a set that gives its items back in the order in which they were
// added, which keeps admission repeatable.
type orderedSet[T comparable] struct {
	items   []T
	members map[T]struct{}
}

func (s *orderedSet[T]) add(item T) {
	if _, found := s.members[item]; found {
		return
	}
	if s.members == nil {
		s.members = map[T]struct{}{}
	}
	s.members[item], s.items = struct{}{}, append(s.items, item)
}

// pop removes the oldest item.
func (s *orderedSet[T]) pop() (item T, found bool) {
	if len(s.items) == 0 {
		return item, false
	}
	item, s.items = s.items[0], s.items[1:]
	delete(s.members, item)
	return item, true
}

func (s *orderedSet[T]) remove(item T) {
	if _, found := s.members[item]; found {
		delete(s.members, item)
		s.items = slices.DeleteFunc(s.items, func(other T) bool { return other == item })
	}
}

// drain removes every item, and returns them.
func (s *orderedSet[T]) drain() []T {
	items := s.items
	for _, item := range items {
		delete(s.members, item)
	}
	s.items = nil
	return items
}
