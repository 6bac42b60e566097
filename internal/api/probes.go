package api

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/plenum-dispatch/plenum/internal/access"
)

func (s *server) probeRoutes(mux *http.ServeMux) {
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 2*time.Second)
		defer cancel()
		if err := s.Dispatcher.Ready(ctx); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})

	metrics := promhttp.HandlerFor(s.Metrics, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
	scrape := route{id: "metrics", needs: anyOf(access.Metrics.Can(access.Read))}
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		if !s.OpenMetrics {
			c := newCall(scrape, r.Header.Get("Authorization"), r.RemoteAddr, r.URL.Path)
			if err := s.admitScrape(r.Context(), c); err != nil {
				refusal := s.answerError(r.Context(), c, err)
				if refusal.GetStatus() == http.StatusUnauthorized {
					w.Header().Set("WWW-Authenticate", "Bearer")
				}
				http.Error(w, refusal.Error(), refusal.GetStatus())
				return
			}
		}
		metrics.ServeHTTP(w, r)
	})
}

// admitScrape goes by the catalog in memory if it can. Metrics matter most when
// Postgres is down.
func (s *server) admitScrape(ctx context.Context, c *call) error {
	known := s.Store.Catalog().Access
	if identity, found := known.Identify(c.secret, time.Now()); found {
		c.Caller = known.Caller(identity)
		return c.passes(c.route.needs)
	}
	return s.admit(ctx, c)
}
