package console

import (
	"net/url"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// link adds parameters to a path. The pairs are their names and values, and those
// with no value are left out.
func link(path string, pairs ...string) string {
	return withQuery(path, parameters(url.Values{}, pairs))
}

// With links to the same page, with some parameters changed.
func (v *visit) With(pairs ...string) string {
	return withQuery(v.r.URL.EscapedPath(), parameters(v.r.URL.Query(), pairs))
}

func parameters(query url.Values, pairs []string) url.Values {
	for pair := range slices.Chunk(pairs, 2) {
		query.Set(pair[0], pair[1])
	}
	for name := range query {
		if query.Get(name) == "" {
			query.Del(name)
		}
	}
	return query
}

func withQuery(path string, query url.Values) string {
	if len(query) == 0 {
		return path
	}
	return path + "?" + query.Encode()
}

// pathOf is the page of a named thing. Browsers drop a segment such as ".." even
// when it is escaped, so names that could be one get a ~, which [visit.name] removes.
func pathOf(parent, name string) string {
	if strings.IndexAny(name, "./~") == 0 {
		name = "~" + name
	}
	return parent + "/" + url.PathEscape(name)
}

func taskURL(work events.Work) string { return link(pathOf("/tasks", work.ID), "dag_id", work.DagID) }

// name is that of the thing whose page this is.
func (v *visit) name() string { return strings.TrimPrefix(v.r.PathValue("name"), "~") }
