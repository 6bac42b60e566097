package embedded

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
)

// PostgresOptions configures [StartPostgres].
type PostgresOptions struct {
	// Dir holds the cluster, its password and its log. It is made if it is
	// missing. Required.
	Dir string

	// Logger hears of downloads and restarts. Nil discards them. Postgres's
	// own log goes to a file in Dir.
	Logger *slog.Logger

	// Settings are passed to the server with -c, over Plenum's defaults. They
	// cannot change where it listens.
	Settings map[string]string

	// source stands in for the machine's installations and the real download.
	source *binarySource
}

// Postgres is a private Postgres server on loopback, kept running until Stop.
// Its methods are safe for concurrent use.
type Postgres struct {
	cluster *cluster
	port    int
	logger  *slog.Logger

	restarts chan restartRequest
	cancel   context.CancelFunc
	stopped  chan struct{}
	stopErr  error // valid once stopped is closed
}

// StartPostgres starts the cluster in options.Dir, which it creates if there is
// none, and returns once the server accepts connections. It uses installed
// binaries if any fit, and otherwise downloads some, from
// $PLENUM_POSTGRES_MIRROR if that is set.
//
// ctx bounds the start only: the server runs until Stop or the end of this
// process.
func StartPostgres(ctx context.Context, options PostgresOptions) (*Postgres, error) {
	postgres, err := startPostgres(ctx, options)
	if err != nil {
		return nil, fmt.Errorf("start Postgres: %w", err)
	}
	return postgres, nil
}

func startPostgres(ctx context.Context, options PostgresOptions) (_ *Postgres, err error) {
	if options.Dir == "" {
		return nil, errors.New("a folder is required")
	}
	dir, err := filepath.Abs(options.Dir)
	if err != nil {
		return nil, err
	}
	unlock, err := lockDirWith(dir, "postgres.lock")
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			unlock()
		}
	}()

	postgres := &Postgres{
		cluster:  &cluster{dir: dir, settings: maps.Clone(options.Settings)},
		logger:   cmp.Or(options.Logger, discardLogger).With("component", "postgres"),
		restarts: make(chan restartRequest),
		stopped:  make(chan struct{}),
	}
	source := options.source
	if source == nil {
		source = defaultSource(ctx, dir)
	}
	if err := postgres.cluster.prepare(ctx, source, postgres.logger); err != nil {
		return nil, err
	}
	postmaster, port, err := postgres.cluster.launchOnFreePort(ctx)
	if err != nil {
		return nil, err
	}
	postgres.port = port
	postgres.logger.Debug("Postgres is ready", "version", postgres.cluster.binaries.majorVersion, "port", port, "dir", dir)

	ctx, postgres.cancel = context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		postgres.stopErr = postgres.supervise(ctx, postmaster)
		unlock()
		close(postgres.stopped)
	}()
	return postgres, nil
}

func defaultSource(ctx context.Context, postgresDir string) *binarySource {
	return &binarySource{
		installDirs: findInstallDirs(ctx),
		download: download{
			release:   pinnedRelease(),
			mirror:    cmp.Or(os.Getenv(mirrorVariable), defaultMirror()),
			cacheDirs: defaultCacheDirs(postgresDir),
		},
	}
}

// URL connects to the server as its superuser. It holds the password, and stays
// the same until Stop.
func (p *Postgres) URL() string { return p.cluster.url(p.port) }

// Stop disconnects every client, shuts the server down and waits for it. It may
// be called more than once.
func (p *Postgres) Stop() error {
	p.cancel()
	<-p.stopped
	if p.stopErr != nil {
		return fmt.Errorf("stop Postgres: %w", p.stopErr)
	}
	return nil
}
