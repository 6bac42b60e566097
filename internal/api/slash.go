package api

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// withSlashAsName lets a task, a variable or a pool be called "/". A ServeMux
// takes that one segment for the end of a path, even when it is escaped.
func withSlashAsName(mux *http.ServeMux) http.Handler {
	isSlash := func(segment string) bool { return strings.EqualFold(segment, "%2F") }
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		segments := strings.Split(r.URL.RawPath, "/")
		if !slices.ContainsFunc(segments, isSlash) {
			mux.ServeHTTP(w, r)
			return
		}
		standIn := strings.NewReplacer("%2F", "-", "%2f", "-").Replace(r.URL.RawPath)
		handler, pattern := mux.Handler(&http.Request{Method: r.Method, Host: r.Host, URL: &url.URL{Path: standIn}})
		for i, part := range strings.Split(pattern, "/") {
			if wildcard, found := strings.CutPrefix(part, "{"); found {
				value, _ := url.PathUnescape(segments[i]) // The server has parsed it once.
				r.SetPathValue(strings.TrimSuffix(wildcard, "}"), value)
			}
		}
		handler.ServeHTTP(w, r)
	})
}
