// Package server puts a replica together: Postgres, NATS, the dispatcher and the
// API, started in that order and stopped in the reverse.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/plenum-dispatch/plenum/dispatcher"
	"github.com/plenum-dispatch/plenum/internal/audit"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/embedded"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

// Options says what to start.
type Options struct {
	Config *config.Config
	// Settings are the Config's, with no errors among their problems.
	Settings config.Settings
	// Apply is a catalog to apply before the configuration is checked, or nil.
	Apply *catalog.File
	// AdminToken is used in place of the one in the data folder, if it is set.
	AdminToken string
	// Environ is where variables and connections are looked up.
	Environ []string
	Version string
	Logger  *slog.Logger
}

// Server is a running replica.
type Server struct {
	// URL is the API's address, and NATSURL the one that clients are told.
	URL, NATSURL string
	// AdminToken is the one from the options or the data folder.
	AdminToken string
	// Broker is how to reach NATS with the server's own rights.
	Broker     trust.Broker
	Dispatcher *dispatcher.Dispatcher
	Ledger     *ledger.Ledger

	options  Options
	settings config.Settings
	log      *slog.Logger
	db       *postgres.DB
	store    *store.Store
	refusals *audit.Refusals
	conn     *nats.Conn
	metrics  *prometheus.Registry

	// stops undo the start, one part each.
	stops    []func() error
	stopping sync.Once
	failed   chan error
}

// Start starts a replica, and returns once it answers. The context bounds only that.
func Start(ctx context.Context, options Options) (_ *Server, err error) {
	s := &Server{
		options: options, settings: options.Settings, log: options.Logger,
		metrics: prometheus.NewRegistry(), failed: make(chan error, 1),
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.Stop())
		}
	}()
	s.metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	unlock, err := embedded.LockDir(s.settings.DataDir)
	if err != nil {
		return nil, err
	}
	s.onStop(unlock)
	// Early, since a port that is taken is the likeliest failure.
	listener, err := s.listen()
	if err != nil {
		return nil, err
	}
	if err := s.startPostgres(ctx); err != nil {
		return nil, err
	}
	keyring, sources, err := s.openSecrets(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.startNATS(ctx); err != nil {
		return nil, err
	}
	if err := s.startDispatcher(ctx); err != nil {
		return nil, err
	}
	if err := s.serveHTTP(listener, keyring, sources); err != nil {
		return nil, err
	}
	s.log.Info("ready", "url", s.URL, "nats", s.NATSURL, "data_dir", s.settings.DataDir, "version", options.Version)
	return s, nil
}

func (s *Server) startPostgres(ctx context.Context) (err error) {
	url := s.settings.DatabaseURL
	if url == "" {
		private, err := embedded.StartPostgres(ctx, embedded.PostgresOptions{Dir: s.path("postgres"), Logger: s.log})
		if err != nil {
			return err
		}
		s.stops, url = append(s.stops, private.Stop), private.URL()
	}
	if s.db, err = postgres.Open(ctx, url); err != nil {
		return err
	}
	s.onStop(s.db.Close)
	if s.store, err = store.New(ctx, s.db); err != nil {
		return err
	}
	s.Ledger = ledger.New(s.db, s.store, ledger.Config{LeaseTimeout: s.settings.LeaseTimeout, Logger: s.log})
	s.refusals = audit.NewRefusals(s.store, s.log)
	return nil
}

func (s *Server) startDispatcher(ctx context.Context) (err error) {
	s.Dispatcher, err = dispatcher.New(ctx, s.db, s.store, s.Ledger, s.conn, dispatcher.Config{
		LeaseTimeout: s.settings.LeaseTimeout, Retention: s.settings.Retention, AuditRetention: s.settings.AuditRetention,
		StreamReplicas: s.settings.StreamReplicas, IntakeMaxBytes: s.settings.IntakeMaxBytes, OutMaxBytes: s.settings.OutMaxBytes,
		Alone: s.settings.NATSURL == "", TeamSettings: s.options.Config.TeamSettings, Logger: s.log, Metrics: s.metrics,
	})
	if err != nil {
		return err
	}
	// Before the loops, so that what waited on the stream meets the new catalog.
	if err := s.prepareCatalog(ctx); err != nil {
		return err
	}
	s.background("dispatcher", s.Dispatcher.Run)
	return nil
}

func (s *Server) path(name string) string { return filepath.Join(s.settings.DataDir, name) }

func (s *Server) onStop(stop func()) {
	s.stops = append(s.stops, func() error { stop(); return nil })
}

// background runs a part until it is its turn to stop.
func (s *Server) background(name string, run func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := run(ctx); ctx.Err() == nil {
			select {
			case s.failed <- fmt.Errorf("the %s stopped: %w", name, cmp.Or(err, errors.New("for no reason given"))):
			default:
			}
		}
	}()
	s.onStop(func() { cancel(); <-done })
}

// Failed receives an error if a part stops by itself. The caller should then stop the rest.
func (s *Server) Failed() <-chan error { return s.failed }

// Stop stops the replica. Running tasks go on, and are reported to another
// replica or after the next start.
func (s *Server) Stop() (err error) {
	s.stopping.Do(func() {
		for _, stop := range slices.Backward(s.stops) {
			err = errors.Join(err, stop())
		}
	})
	return err
}
