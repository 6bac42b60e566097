package store

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// Catalog is everything that is kept under one version, indexed for decisions.
// It never changes.
type Catalog struct {
	Version int64
	*router.Snapshot
	Access *access.Snapshot
}

func newCatalog(version int64, entries router.Catalog, policy access.Policy, deployment router.Deployment) *Catalog {
	routing := router.NewSnapshot(entries, deployment)
	return &Catalog{Version: version, Snapshot: routing, Access: access.NewSnapshot(policy, routing)}
}

// Catalog returns the newest catalog that this replica has seen.
func (s *Store) Catalog() *Catalog { return s.catalog.Load() }

// Refresh returns the catalog as it is now.
func (s *Store) Refresh(ctx context.Context) (*Catalog, error) {
	var version int64
	if err := s.pool.QueryRow(ctx, `select catalog_version from plenum.deployment`).Scan(&version); err != nil {
		return nil, fmt.Errorf("read the catalog's version: %w", err)
	}
	if known := s.catalog.Load(); known != nil && known.Version == version {
		return known, nil
	}
	var catalog *Catalog
	err := s.read(ctx, func(tx *transaction) (err error) {
		scan(tx.queue(`select catalog_version from plenum.deployment`), &version)
		if err = tx.flush(ctx); err == nil {
			catalog, err = s.catalogAt(ctx, tx, version)
		}
		return err
	})
	return catalog, err
}

// catalogAt returns the catalog of a transaction that has read this version,
// and in which the catalog cannot change.
func (s *Store) catalogAt(ctx context.Context, tx *transaction, version int64) (*Catalog, error) {
	if known := s.catalog.Load(); known != nil && known.Version == version {
		return known, nil
	}
	s.loading.Lock()
	defer s.loading.Unlock()
	if known := s.catalog.Load(); known != nil && known.Version == version {
		return known, nil
	}

	var entries router.Catalog
	var policy access.Policy
	var deployment router.Deployment
	scan(tx.queue(`select settings from plenum.deployment`), &deployment)
	teams.load(tx, &entries.Teams)
	bundles.load(tx, &entries.Bundles)
	pools.load(tx, &entries.Pools)
	dags.load(tx, &entries.Dags)
	roles.load(tx, &policy.Roles)
	users.load(tx, &policy.Users)
	tokens.load(tx, &policy.Tokens)
	scan(tx.queue(`select coalesce(json_agg(binding), '[]') from plenum.binding`), &policy.Bindings)
	if err := tx.flush(ctx); err != nil {
		return nil, fmt.Errorf("read the catalog: %w", err)
	}
	slices.SortFunc(policy.Bindings, func(a, b access.Binding) int { return strings.Compare(a.Key(), b.Key()) })
	catalog := newCatalog(version, entries, policy, deployment)
	s.adopt(catalog)
	return catalog, nil
}

// adopt makes a committed catalog this replica's, unless it has a newer one.
func (s *Store) adopt(catalog *Catalog) {
	for {
		known := s.catalog.Load()
		if known != nil && known.Version >= catalog.Version || s.catalog.CompareAndSwap(known, catalog) {
			return
		}
	}
}

// SaveCatalog replaces the catalog, for the rest of the turn and after it. The
// turn must hold both locks.
func (t *Turn) SaveCatalog(entries router.Catalog, policy access.Policy, deployment router.Deployment) {
	before, held, queued := t.Catalog.Catalog(), t.Catalog.Access.Policy(), t.batch.Len()
	teams.save(t.transaction, before.Teams, entries.Teams)
	bundles.save(t.transaction, before.Bundles, entries.Bundles)
	pools.save(t.transaction, before.Pools, entries.Pools)
	dags.save(t.transaction, before.Dags, entries.Dags)
	roles.save(t.transaction, held.Roles, policy.Roles)
	users.save(t.transaction, held.Users, policy.Users)
	tokens.save(t.transaction, held.Tokens, policy.Tokens)
	if !slices.Equal(held.Bindings, policy.Bindings) {
		// A binding has no name to go by.
		t.queue(`delete from plenum.binding`)
		t.queue(`insert into plenum.binding select * from json_populate_recordset(null::plenum.binding, $1)`, append([]access.Binding{}, policy.Bindings...))
	}
	if t.batch.Len() == queued && reflect.DeepEqual(t.Catalog.Deployment(), deployment) {
		return
	}
	t.Catalog = newCatalog(t.Catalog.Version+1, entries, policy, deployment)
	t.queue(`update plenum.deployment set catalog_version = $1, settings = $2`, t.Catalog.Version, deployment)
}
