package store

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/router"
)

// Catalog is everything that is kept under one version, indexed for decisions.
// It never changes.
type Catalog struct {
	Version int64
	*router.Snapshot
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
	err := s.read(ctx, func(tx *session) (err error) {
		scan(tx.queue(`select catalog_version from deployment`), &version)
		if err = tx.flush(ctx); err == nil {
			catalog, err = s.catalogAt(ctx, tx, version)
		}
		return err
	})
	return catalog, err
}

// catalogAt returns the catalog of a transaction that has read this version,
// and in which the catalog cannot change.
func (s *Store) catalogAt(ctx context.Context, tx *session, version int64) (*Catalog, error) {
	if known := s.catalog.Load(); known != nil && known.Version == version {
		return known, nil
	}
	s.loading.Lock()
	defer s.loading.Unlock()
	if known := s.catalog.Load(); known != nil && known.Version == version {
		return known, nil
	}

	var entries router.Catalog
	var deployment router.Deployment
	scan(tx.queue(`select settings from deployment`), &deployment)
	teams.load(tx, &entries.Teams)
	bundles.load(tx, &entries.Bundles)
	pools.load(tx, &entries.Pools)
	dags.load(tx, &entries.Dags)
	if err := tx.flush(ctx); err != nil {
		return nil, fmt.Errorf("read the catalog: %w", err)
	}
	catalog := &Catalog{Version: version, Snapshot: router.NewSnapshot(entries, deployment)}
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
func (t *Turn) SaveCatalog(entries router.Catalog, deployment router.Deployment) {
	before := t.Catalog.Catalog()
	if reflect.DeepEqual(before, entries) && reflect.DeepEqual(t.Catalog.Deployment(), deployment) {
		return
	}
	teams.save(t.session, before.Teams, entries.Teams)
	bundles.save(t.session, before.Bundles, entries.Bundles)
	pools.save(t.session, before.Pools, entries.Pools)
	dags.save(t.session, before.Dags, entries.Dags)
	t.Catalog = &Catalog{Version: t.Catalog.Version + 1, Snapshot: router.NewSnapshot(entries, deployment)}
	t.queue(`update deployment set catalog_version = $1, settings = $2`, t.Catalog.Version, deployment)
}

// section is one table of the catalog. Its columns are named as the JSON fields
// of its Go type, and the first is its key.
type section[T any] struct {
	table   string
	columns []string
	key     func(T) string
}

var (
	teams   = section[router.Team]{"team", []string{"name", "weight", "max_slots", "is_paused"}, func(t router.Team) string { return string(t.Name) }}
	bundles = section[router.Bundle]{"bundle", []string{"name", "team_name"}, func(b router.Bundle) string { return b.Name }}
	pools   = section[router.Pool]{"pool", []string{"name", "slots", "description", "team_name"}, func(p router.Pool) string { return p.Name }}
	dags    = section[router.Dag]{"dag", []string{"dag_id", "bundle_name", "tags", "is_paused", "schedule"}, func(d router.Dag) string { return d.ID }}
)

func (s section[T]) load(tx *session, entries *[]T) {
	scan(tx.queue(fmt.Sprintf(`select coalesce(json_agg(entry order by %s collate "C"), '[]') from %s entry`, s.columns[0], s.table)), entries)
}

// save writes what differs between two states of the section.
func (s section[T]) save(tx *session, before, after []T) {
	gone := make(map[string]T, len(before))
	for _, entry := range before {
		gone[s.key(entry)] = entry
	}
	var changed []T
	for _, entry := range after {
		if old, found := gone[s.key(entry)]; !found || !reflect.DeepEqual(old, entry) {
			changed = append(changed, entry)
		}
		delete(gone, s.key(entry))
	}
	if len(gone) > 0 {
		tx.queue(fmt.Sprintf(`delete from %s where %s = any($1)`, s.table, s.columns[0]), slices.Collect(maps.Keys(gone)))
	}
	if len(changed) > 0 {
		tx.queue(fmt.Sprintf(`insert into %[1]s (%[2]s) select %[2]s from json_populate_recordset(null::%[1]s, $1)
			on conflict (%[3]s) do update set (%[2]s) = row(excluded.%[4]s)`,
			s.table, strings.Join(s.columns, ", "), s.columns[0], strings.Join(s.columns, ", excluded.")), changed)
	}
}
