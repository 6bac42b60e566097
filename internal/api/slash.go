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
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		segments := strings.Split(r.URL.RawPath, "/")
		at := slices.IndexFunc(segments, func(segment string) bool { return strings.EqualFold(segment, "%2F") })
		if at < 0 {
			mux.ServeHTTP(w, r)
			return
		}
		segments[at] = "-"
		handler, pattern := mux.Handler(&http.Request{Method: r.Method, Host: r.Host, URL: &url.URL{Path: strings.Join(segments, "/")}})
		_, rest, _ := strings.Cut(pattern, "{") // No route has a second wildcard.
		wildcard, _, _ := strings.Cut(rest, "}")
		r.SetPathValue(wildcard, "/")
		handler.ServeHTTP(w, r)
	})
}
