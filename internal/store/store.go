package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Store is a connection pool, and the newest catalog that it has seen.
type Store struct {
	pool *pgxpool.Pool

	catalog atomic.Pointer[Catalog]
	// loading lets one goroutine read a new catalog while the others wait for it.
	loading sync.Mutex

	recent recentTasks
	// repeatedAt is when intake last found a task that was sent before, in Unix microseconds.
	repeatedAt atomic.Int64

	// churn counts the rows that this replica has left dead since its last vacuum.
	churn atomic.Int64
	// waitingChurn is the same for the table waiting. Only Vacuum uses it.
	waitingChurn int64
	// purgedTo is the seq after which Purge goes on.
	purgedTo int64
}

// Open connects to Postgres, brings the schema up to date, and reads the catalog.
func Open(ctx context.Context, url string) (*Store, error) {
	config, err := poolConfig(ctx, url)
	if err != nil {
		return nil, err
	}
	if err := migrate(ctx, config.ConnConfig); err != nil {
		return nil, err
	}
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("connect to Postgres: %w", err)
	}
	s := &Store{pool: pool}
	if _, err := s.Refresh(ctx); err != nil {
		pool.Close()
		return nil, err
	}
	return s, nil
}

func poolConfig(ctx context.Context, url string) (*pgxpool.Config, error) {
	// Airflow's sql_alchemy_conn names a driver: postgresql+psycopg2://.
	if scheme, rest, found := strings.Cut(url, "://"); found {
		scheme, _, _ = strings.Cut(scheme, "+")
		url = scheme + "://" + rest
	}
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		// Its error quotes the URL, and masks the password only if it can find it.
		return nil, errors.New("the database URL is not valid: write postgres://user:password@host:port/database, with special characters percent-encoded")
	}
	config.AfterConnect = registerArrays
	if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = 12
	}
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = 10 * time.Second
	}
	if config.PingTimeout == 0 {
		// After a failover every idle connection is silent, and each would use up a whole turn.
		config.PingTimeout = 2 * time.Second
	}
	if config.ConnConfig.RuntimeParams["application_name"] == "" {
		config.ConnConfig.RuntimeParams["application_name"] = "plenum"
	}

	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return nil, fmt.Errorf("connect to Postgres: %w", err)
	}
	defer conn.Close(ctx)
	var backend uint32
	var encoding string
	err = conn.QueryRow(ctx, `select pg_backend_pid(), current_setting('server_encoding')`, pgx.QueryExecModeExec).Scan(&backend, &encoding)
	if err != nil {
		return nil, fmt.Errorf("connect to Postgres: %w", err)
	}
	if encoding != "UTF8" {
		return nil, fmt.Errorf("the database's encoding is %s, and Plenum needs UTF8", encoding)
	}
	// A pooler makes up the process id that it greets us with. Behind one, a
	// prepared statement may be on another connection when it is next needed.
	if backend != conn.PgConn().PID() && !strings.Contains(url, "default_query_exec_mode") {
		config.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	return config, nil
}

// Close closes the pool, once the connections in use are back.
func (s *Store) Close() { s.pool.Close() }

// Ping reports whether Postgres answers.
func (s *Store) Ping(ctx context.Context) error { return s.pool.Ping(ctx) }

// IsDataError reports whether Postgres refused the values in a statement, so
// that sending the same again cannot help.
func IsDataError(err error) bool {
	refusal, found := errors.AsType[*pgconn.PgError](err)
	const dataException, programLimitExceeded = "22", "54"
	return found && (strings.HasPrefix(refusal.Code, dataException) || strings.HasPrefix(refusal.Code, programLimitExceeded))
}
