package api

import "github.com/plenum-dispatch/plenum/internal/store"

// List is the answer of every route that lists.
type List[T any] struct {
	Items []T   `json:"items" nullable:"false"`
	Next  int64 `json:"next,omitempty" doc:"Give this as after, for the next page. It is absent on the last."`
}

// Paging is the input of a list that can be long.
type Paging struct {
	Limit int   `query:"limit" default:"100" minimum:"1" maximum:"1000"`
	After int64 `query:"after" minimum:"0" doc:"The next of the page before."`
}

func (p Paging) page() store.Page { return store.Page{After: p.After, Limit: p.Limit} }

// listOf lists the entries that show keeps.
func listOf[E, T any](entries []E, show func(E) (T, bool)) List[T] {
	list := List[T]{Items: []T{}}
	for _, entry := range entries {
		if item, keep := show(entry); keep {
			list.Items = append(list.Items, item)
		}
	}
	return list
}

// pageOf lists rows that were filtered before paging.
func pageOf[R, T any](paging Paging, rows []R, show func(R) (item T, seq int64)) List[T] {
	list := List[T]{Items: make([]T, len(rows))}
	for i, row := range rows {
		list.Items[i], list.Next = show(row)
	}
	if len(rows) < paging.Limit {
		list.Next = 0
	}
	return list
}
