package api

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestASlashFillsAnyWildcard(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /runs/{dag}/{run}/events", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.PathValue("dag"), " and ", r.PathValue("run"))
	})
	for path, want := range map[string]string{
		"/runs/%2F/a%20b/events": "/ and a b", "/runs/a%2Fb/%2f/events": "a/b and /", "/runs/%2F/%2F/events": "/ and /",
		"/runs/%2F/events": "404 page not found\n",
	} {
		w := httptest.NewRecorder()
		withSlashAsName(mux).ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil))
		if w.Body.String() != want {
			t.Errorf("%s: got %q, want %q", path, w.Body, want)
		}
	}
}
