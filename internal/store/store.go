package store

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// Store is the database, and the newest catalog that this replica has seen.
type Store struct {
	db *postgres.DB
	// Installation tells this database from those of other installations.
	Installation string

	catalog atomic.Pointer[Catalog]
	// refreshing lets one request read a new catalog while the others wait for it.
	refreshing chan struct{}
}

// New reads the catalog.
func New(ctx context.Context, db *postgres.DB) (*Store, error) {
	s := &Store{db: db, refreshing: make(chan struct{}, 1)}
	s.catalog.Store(emptyCatalog())
	if err := db.Requests.QueryRow(ctx, `select installation from plenum.deployment`).Scan(&s.Installation); err != nil {
		return nil, fmt.Errorf("read the installation's id: %w", err)
	}
	if _, err := s.Refresh(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// list runs one query as a read.
func list[T any](ctx context.Context, s *Store, fields func(*T) []any, sql string, args ...any) (rows []T, err error) {
	err = s.db.Read(ctx, func(_ context.Context, tx *postgres.Tx) error {
		postgres.Collect(tx.Queue(sql, args...), &rows, fields)
		return nil
	})
	return rows, err
}
