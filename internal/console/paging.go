package console

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/api"
)

// pageSize is how many rows a page's main table has.
const pageSize = 50

// paged is a stretch of a list, with links to its neighbours.
type paged[T any] struct {
	Items          []T
	Previous, Next string
	// Total is 0 for a list that the API pages, whose length is not known.
	Total int
	Place string
}

// paginate cuts a whole list at the page that the named parameter gives.
func paginate[T any](v *visit, parameter string, size int, items []T) paged[T] {
	last := max((len(items)+size-1)/size, 1)
	current, _ := strconv.Atoi(v.Query(parameter)) // Nonsense means the first.
	current = min(max(current, 1), last)
	from, to := (current-1)*size, min(current*size, len(items))

	p := paged[T]{Items: items[from:to], Total: len(items), Place: fmt.Sprintf("%s–%s of %s", number(from+1), number(to), number(len(items)))}
	if current > 1 {
		p.Previous = v.With(parameter, strconv.Itoa(current-1))
	}
	if current < last {
		p.Next = v.With(parameter, strconv.Itoa(current+1))
	}
	return p
}

// newest reads a page of one of the API's long lists, which have the newest first.
func newest[T any](v *visit, path string, pairs ...string) paged[T] {
	page := get[api.List[T]](v, path, append(pairs, "limit", strconv.Itoa(pageSize), "after", v.Query("after"))...)
	p := paged[T]{Items: page.Items}
	if v.Query("after") != "" {
		p.Previous = v.With("after", "")
	}
	if page.Next > 0 {
		p.Next = v.With("after", strconv.FormatInt(page.Next, 10))
	}
	return p
}

// matching keeps the items whose text has what the visitor searched for, in any case.
func matching[T any](v *visit, items []T, text func(T) string) []T {
	wanted := strings.ToLower(strings.TrimSpace(v.Query("search")))
	return where(items, func(item T) bool { return strings.Contains(strings.ToLower(text(item)), wanted) })
}

func where[T any](items []T, keep func(T) bool) (kept []T) {
	for _, item := range items {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}
