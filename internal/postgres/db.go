package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// defaultConnections is how many connections the pools have between them, unless
// the URL sets pool_max_conns.
const defaultConnections = 16

// DB is a replica's connections to Postgres.
type DB struct {
	// Dispatch is for the loops that move work, each of which takes one connection.
	Dispatch *Pool
	// Requests is for the short statements behind an API call: who is calling, and
	// the change that they ask for.
	Requests *Pool
	// reads is for lists: see [DB.Read].
	reads   *Pool
	readers callerLimits

	// Name is the database's name, for messages.
	Name string
	// schemaVersion is that of the newest migration that this release has.
	schemaVersion int64
}

// Pool is a pool of connections.
type Pool struct{ *pgxpool.Pool }

// Open connects to Postgres, and brings the schema up to date.
func Open(ctx context.Context, url string) (_ *DB, err error) {
	config, err := poolConfig(ctx, url)
	if err != nil {
		return nil, err
	}
	db := &DB{Name: config.ConnConfig.Database}
	if db.schemaVersion, err = migrate(ctx, config.ConnConfig); err != nil {
		return nil, err
	}
	for pool, sixteenths := range map[**Pool]int32{&db.Dispatch: 7, &db.Requests: 5, &db.reads: 4} {
		part := config.Copy()
		part.MaxConns = max(config.MaxConns*sixteenths/16, 1)
		part.MinConns = min(config.MinConns*sixteenths/16, part.MaxConns)
		opened, err := pgxpool.NewWithConfig(ctx, part)
		if err != nil {
			db.Close()
			return nil, fmt.Errorf("connect to Postgres: %w", err)
		}
		*pool = &Pool{opened}
	}
	return db, nil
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
		return nil, errors.New("the database URL is not valid: write postgres://user:password@host:port/database, " +
			"with special characters percent-encoded")
	}
	config.AfterConnect = registerArrays
	if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = defaultConnections
	}
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = 10 * time.Second
	}
	if config.PingTimeout == 0 {
		// After a failover every idle connection is silent, and each would use up a
		// transaction's whole timeout.
		config.PingTimeout = 2 * time.Second
	}
	if config.ConnConfig.ValidateConnect == nil {
		config.ConnConfig.ValidateConnect = requireWritable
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

// requireWritable has a new connection pass over a host that is read-only, and so
// find the primary among the hosts of the URL.
func requireWritable(ctx context.Context, conn *pgconn.PgConn) error {
	results, err := conn.Exec(ctx, `show transaction_read_only`).ReadAll()
	if err == nil && string(results[0].Rows[0][0]) == "on" {
		return ErrReadOnly
	}
	return err
}

func (db *DB) pools() []*Pool { return []*Pool{db.Dispatch, db.Requests, db.reads} }

// Close closes the pools, once the connections in use are back.
func (db *DB) Close() {
	for _, pool := range db.pools() {
		if pool != nil {
			pool.Close()
		}
	}
}
