package postgres

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

//go:embed migrations/*.sql
var migrations embed.FS

// migrate brings the schema up to date and returns its version. It refuses one that is ahead of us.
func migrate(ctx context.Context, config *pgx.ConnConfig) (int64, error) {
	db := stdlib.OpenDB(*config)
	defer db.Close()

	lock, err := lockMigrations(ctx, db)
	if err != nil {
		return 0, fmt.Errorf("wait for another replica's migration: %w", err)
	}
	defer lock.Rollback() //nolint:errcheck // It holds nothing but the lock.

	if _, err := db.ExecContext(ctx, `do $$ begin
		if to_regnamespace('plenum') is null then create schema plenum; end if;
	end $$`); err != nil {
		return 0, fmt.Errorf("create the schema plenum: %w", err)
	}
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return 0, err
	}
	provider, err := goose.NewProvider(goose.DialectPostgres, db, files, goose.WithTableName("plenum.migration"))
	if err != nil {
		return 0, fmt.Errorf("read the migrations: %w", err)
	}
	found, known, err := provider.GetVersions(ctx)
	if err != nil {
		return 0, fmt.Errorf("read the schema's version: %w", err)
	}
	if found > known {
		return 0, newerSchema(found, known)
	}
	// A migration can deadlock with a list that a running replica is reading.
	for _, err = provider.Up(ctx); IsDeadlock(err); {
		_, err = provider.Up(ctx)
	}
	if err != nil {
		return 0, fmt.Errorf("migrate the schema: %w", err)
	}
	return known, nil
}

// lockMigrations returns a transaction that holds the migration lock. Goose's
// own lock needs a session. It polls so that, behind a pooler, waiting replicas
// do not take the connections that the migrating one needs.
func lockMigrations(ctx context.Context, db *sql.DB) (*sql.Tx, error) {
	for {
		tx, err := db.BeginTx(ctx, nil)
		if err != nil {
			return nil, err
		}
		var locked bool
		err = tx.QueryRowContext(ctx, `select pg_try_advisory_xact_lock($1, $2)`, lockSpace, int(migrationLock)).Scan(&locked)
		if locked {
			return tx, nil
		}
		_ = tx.Rollback() // It did nothing.
		if err != nil {
			return nil, err
		}
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(100 * time.Millisecond):
		}
	}
}
