package store

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/router"
)

const (
	// keptChanges is how many of the latest changes a replica can catch up with.
	keptChanges = 64
	// maxRecordedEntries is the most entries in a change that is recorded for replicas
	// to follow. After a larger one they read the whole catalog.
	maxRecordedEntries = 2000
)

// Catalog is everything that is kept under one version, indexed for decisions.
// It never changes.
type Catalog struct {
	Version Version
	*router.Snapshot
	Access *access.Snapshot
}

// Version identifies one state of the catalog.
type Version struct {
	// Number grows by one with each change. It can come twice, after a failover to a
	// standby that was behind, or a restore.
	Number int64
	// Stamp is random, and tells such states apart.
	Stamp int64
}

// contents is what a catalog is made of.
type contents struct {
	router.Catalog
	access.Policy
	deployment router.Deployment
}

func emptyCatalog() *Catalog {
	routing := router.NewSnapshot(router.Catalog{}, router.Deployment{})
	return &Catalog{Version: Version{Number: -keptChanges - 1}, Snapshot: routing, Access: access.NewSnapshot(access.Policy{}, routing)}
}

func (c *Catalog) contents() contents {
	return contents{c.Catalog(), c.Access.Policy(), c.Deployment()}
}

// with returns a catalog that shares the indexes of c wherever it can.
func (c *Catalog) with(version Version, next contents) *Catalog {
	routing := c.With(next.Catalog, next.deployment)
	return &Catalog{Version: version, Snapshot: routing, Access: c.Access.With(next.Policy, routing)}
}

// Next returns the catalog that follows c with these contents, and how it differs.
// If it does not differ, that is c itself.
func (c *Catalog) Next(entries router.Catalog, policy access.Policy, deployment router.Deployment) (*Catalog, CatalogDiff) {
	next := contents{entries, policy, deployment}
	diff := diffOf(c.contents(), next)
	if diff.size() == 0 {
		return c, diff
	}
	return c.with(Version{Number: c.Version.Number + 1, Stamp: rand.Int64()}, next), diff
}

// Catalog returns the newest catalog that this replica has seen.
func (s *Store) Catalog() *Catalog { return s.catalog.Load() }

const versionQuery = `select catalog_version, catalog_stamp from plenum.deployment`

// Refresh returns the catalog as it is now.
func (s *Store) Refresh(ctx context.Context) (catalog *Catalog, err error) {
	var version Version
	if err := s.db.Requests.QueryRow(ctx, versionQuery).Scan(&version.Number, &version.Stamp); err != nil {
		return nil, fmt.Errorf("read the catalog's version: %w", err)
	}
	if known := s.Catalog(); known.Version == version {
		return known, nil
	}
	select {
	case s.refreshing <- struct{}{}:
		defer func() { <-s.refreshing }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	err = s.db.Requests.Write(ctx, func(tx *postgres.Tx) error {
		catalog, err = s.ReadCatalog(ctx, tx)
		return err
	})
	return catalog, err
}

// ReadCatalog is [Store.Refresh] inside a transaction, and sends what is queued. The
// transaction must see each commit, or it could take the replica back to an older catalog.
func (s *Store) ReadCatalog(ctx context.Context, tx *postgres.Tx) (*Catalog, error) {
	var version Version
	postgres.Scan(tx.Queue(versionQuery), &version.Number, &version.Stamp)
	if err := tx.Flush(ctx); err != nil {
		return nil, err
	}
	known := s.Catalog()
	if known.Version == version {
		return known, nil
	}
	catalog, err := readChanges(ctx, tx, known)
	if err == nil && catalog == nil {
		catalog, err = readWhole(ctx, tx, known)
	}
	if err != nil {
		return nil, fmt.Errorf("read the catalog: %w", err)
	}
	// If another reader got in between, the next one to read the version sorts it out.
	s.catalog.CompareAndSwap(known, catalog)
	return catalog, nil
}

// readChanges brings a catalog up to date. It returns nil unless the recorded
// changes lead from that very catalog to the present one.
func readChanges(ctx context.Context, tx *postgres.Tx, known *Catalog) (*Catalog, error) {
	var present Version
	var changes []struct {
		Stamp    int64       `json:"stamp"`
		Previous int64       `json:"previous_stamp"`
		Diff     CatalogDiff `json:"diff"`
	}
	postgres.Scan(tx.Queue(`select catalog_version, catalog_stamp, (select json_agg(change order by version)
			from plenum.catalog_change change where version > $1 and version <= least(catalog_version, $1 + $2))
		from plenum.deployment`, known.Version.Number, keptChanges), &present.Number, &present.Stamp, &changes)
	if err := tx.Flush(ctx); err != nil {
		return nil, err
	}
	reached, next := known.Version, known.contents()
	for _, change := range changes {
		if change.Previous != reached.Stamp {
			return nil, nil
		}
		reached = Version{Number: reached.Number + 1, Stamp: change.Stamp}
		change.Diff.applyTo(&next)
	}
	if reached != present {
		return nil, nil
	}
	if present == known.Version {
		return known, nil // Another reader was quicker.
	}
	return known.with(present, next), nil
}

// readWhole reads the catalog in one statement, so that it is of one moment.
func readWhole(ctx context.Context, tx *postgres.Tx, known *Catalog) (*Catalog, error) {
	var version Version
	var whole contents
	columns, targets := []string{"catalog_version", "catalog_stamp", "settings"}, []any{&version.Number, &version.Stamp, &whole.deployment}
	for _, section := range sections {
		query, target := section.query(&whole)
		columns, targets = append(columns, query), append(targets, target)
	}
	postgres.Scan(tx.Queue(`select `+strings.Join(columns, ", ")+` from plenum.deployment`), targets...)
	if err := tx.Flush(ctx); err != nil {
		return nil, err
	}
	slices.SortFunc(whole.Bindings, func(a, b access.Binding) int { return strings.Compare(a.Key(), b.Key()) })
	return known.with(version, whole), nil
}

// SaveCatalog queues the writes that make one catalog into the next, from [Catalog.Next].
// The transaction must hold the catalog's lock. Once it has committed, call [Store.Adopt].
func SaveCatalog(tx *postgres.Tx, before, next *Catalog, diff CatalogDiff) {
	for _, section := range sections {
		section.save(tx, &diff)
	}
	tx.Queue(`update plenum.deployment set catalog_version = $1, catalog_stamp = $2, settings = coalesce($3, settings)`,
		next.Version.Number, next.Version.Stamp, diff.Deployment)
	tx.Queue(`delete from plenum.catalog_change where version not between $1::bigint - $2 and $1 - 1`, next.Version.Number, keptChanges)
	if diff.size() <= maxRecordedEntries {
		tx.Queue(`insert into plenum.catalog_change (version, stamp, previous_stamp, diff) values ($1, $2, $3, $4)`,
			next.Version.Number, next.Version.Stamp, before.Version.Stamp, diff)
	}
}

// Adopt spares this replica from reading back a change that it has committed.
func (s *Store) Adopt(before, next *Catalog) { s.catalog.CompareAndSwap(before, next) }
