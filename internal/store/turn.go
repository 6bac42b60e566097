package store

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/plenum-dispatch/plenum/router"
)

// Turn is one transaction on the ledger. See the package's documentation.
type Turn struct {
	*transaction
	store *Store

	// Catalog cannot change under the turn.
	Catalog *Catalog
	// Now is the database's clock, which all replicas share.
	Now time.Time

	// Ledger is read by [Turn.LockAdmission], and written back on commit.
	Ledger

	mail
	// locking says that the admission lock has been asked for.
	locking bool
	// version is the catalog's, as it was read with the latest lock.
	version int64
	// arrived is the last number that was given out.
	arrived int64
	// newest is no less than the seq of any task that has been in a lane.
	newest int64
	// changed are the rows of lease that are yet to be replaced.
	changed []*leaseRow
	churn   int
}

// Intake runs do under the intake lock. Before it touches a lane, a lease or a
// worker, do must call [Turn.LockAdmission]; until then admission goes on.
func (s *Store) Intake(ctx context.Context, do func(*Turn) error) ([]*Posting, error) {
	return s.turn(ctx, func(t *Turn) error {
		t.lock(intakeLock)
		scan(t.queue(`select catalog_version, clock_timestamp(), (select last_value from plenum.arrival) from plenum.deployment`),
			&t.version, &t.Now, &t.arrived)
		if err := t.readCatalog(ctx); err != nil {
			return err
		}
		t.newest = t.arrived
		return do(t)
	})
}

// Admission runs do under the admission lock. Like [Store.Intake], it returns
// the committed messages that the caller should publish at once.
func (s *Store) Admission(ctx context.Context, do func(*Turn) error) ([]*Posting, error) {
	return s.turn(ctx, func(t *Turn) error {
		if err := t.LockAdmission(ctx); err != nil {
			return err
		}
		return do(t)
	})
}

func (s *Store) turn(ctx context.Context, do func(*Turn) error) ([]*Posting, error) {
	t := &Turn{store: s, newest: math.MaxInt64}
	// These tables go from empty to millions of rows faster than statistics follow.
	// Every statement in a turn has one right plan, an index lookup, so take the others away.
	const settings = `, set_config('plan_cache_mode', 'force_generic_plan', true), set_config('enable_seqscan', 'off', true),
		set_config('enable_bitmapscan', 'off', true), set_config('enable_sort', 'off', true)`
	err := s.transact(ctx, "isolation level read committed", settings, func(tx *transaction) error {
		t.transaction = tx
		if err := do(t); err != nil {
			return err
		}
		t.saveWaiting()
		t.saveLeases()
		t.saveLanes()
		t.savePosting()
		return nil
	})
	if err != nil {
		return nil, err
	}
	s.adopt(t.Catalog)
	s.churn.Add(int64(t.churn + 1))
	return t.posted, nil
}

// LockAdmission waits for the admission lock, and reads what it guards.
func (t *Turn) LockAdmission(ctx context.Context) error {
	if !t.locking {
		t.queueLock()
	}
	return t.readCatalog(ctx)
}

func (t *Turn) queueLock() {
	t.locking = true
	t.lock(admissionLock)
	t.read(t.transaction, &t.version, &t.Now)
}

// readCatalog sends what is queued, which must set the version.
func (t *Turn) readCatalog(ctx context.Context) (err error) {
	if err := t.flush(ctx); err != nil {
		return fmt.Errorf("begin a turn: %w", err)
	}
	t.Catalog, err = t.store.catalogAt(ctx, t.transaction, t.version)
	return err
}

// SaveShares keeps fair share's accounts for the next turn.
func (t *Turn) SaveShares(shares router.Shares) error {
	if len(shares.Limits)+len(shares.Standing)+len(t.Shares.Limits)+len(t.Shares.Standing) == 0 {
		return nil // Nothing is contested.
	}
	encoded, err := json.Marshal(shares)
	if err != nil {
		return fmt.Errorf("encode the shares: %w", err)
	}
	t.Shares = shares
	t.queue(`update plenum.admission set shares = $1`, encoded)
	return nil
}

// SaveTick records that leases were looked at now. After an outage, their
// clocks start afresh.
func (t *Turn) SaveTick(afterOutage bool) {
	t.TickedAt = t.Now
	if afterOutage {
		t.LeasesSince = t.Now
	}
	t.queue(`update plenum.admission set ticked_at = $1, leases_since = $2`, t.TickedAt, t.LeasesSince)
}
