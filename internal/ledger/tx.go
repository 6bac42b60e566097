package ledger

import (
	"context"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// tx is one transaction on the ledger.
type tx struct {
	sql    *postgres.Tx
	ledger *Ledger
	// catalog is the one that was current when the latest lock was taken.
	catalog *store.Catalog
	// now is the database's clock at that time, which all replicas share.
	now time.Time

	// writing says that the transaction holds the ledger's semaphore of that name.
	writing bool
	// set is nil until the transaction holds the admission lock.
	set *workingSet
	// changed is what it has yet to write of the working set.
	changed changes
	// claimers are the workers that it answers.
	claimers []*claimer
	// notified are the workers that it has news for.
	notified []*worker

	outcomes []outcome
	outbox   outboxWriter
	effects  Effects
}

// dispatch runs a transaction for one of the dispatcher's loops.
func (l *Ledger) dispatch(ctx context.Context, do func(context.Context, *tx) error) error {
	return l.transact(ctx, l.db.Dispatch, do)
}

// operate runs a transaction on tasks for an API call.
func (l *Ledger) operate(ctx context.Context, do func(context.Context, *tx) error) error {
	return l.operateUnder(ctx, l.taskOperations, do)
}

// operateUnder runs a transaction for an API call. Once begun it goes on though the caller
// hangs up, since a transaction that fails costs the whole working set.
func (l *Ledger) operateUnder(ctx context.Context, limit semaphore, do func(context.Context, *tx) error) error {
	if err := limit.acquire(ctx); err != nil {
		return err
	}
	defer limit.release()
	return l.transact(context.WithoutCancel(ctx), l.db.Requests, do)
}

func (l *Ledger) transact(ctx context.Context, pool *postgres.Pool, do func(context.Context, *tx) error) error {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	t := &tx{ledger: l}
	if err := t.run(ctx, pool, do); err != nil {
		return err
	}
	l.listener.Committed(t.effects)
	return nil
}

func (t *tx) run(ctx context.Context, pool *postgres.Pool, do func(context.Context, *tx) error) error {
	var committed *workingSet
	defer func() {
		if t.writing {
			t.ledger.set = committed
			t.ledger.writing.release()
		}
	}()
	err := pool.WriteByIndex(ctx, func(sql *postgres.Tx) error {
		t.sql = sql
		if err := do(ctx, t); err != nil {
			return err
		}
		return t.finish(ctx)
	})
	if err == nil {
		committed = t.set
	}
	return err
}

// finish is the end of every transaction, up to its commit.
func (t *tx) finish(ctx context.Context) error {
	if t.set != nil {
		// 1. Waiting tasks get the slots that are free.
		if err := t.admit(ctx); err != nil {
			return err
		}
		// 2. The workers that are here claim what they can, and others are told to come.
		if err := t.handOut(ctx); err != nil {
			return err
		}
		t.notifyWorkers()
		// 3. The tables follow the working set.
		if err := t.saveChanges(); err != nil {
			return err
		}
	}
	// 4. Final states are recorded, and all news goes in the outbox.
	t.saveOutcomes()
	t.saveOutbox()
	return nil
}

// lock waits for a lock, and reads the catalog and the clock. It also sends the
// statements that then queues, which run under the lock.
func (t *tx) lock(ctx context.Context, lock postgres.Lock, then func()) (err error) {
	t.sql.Lock(lock)
	if t.catalog == nil {
		t.ledger.db.QueueCheck(t.sql)
	}
	postgres.Scan(t.sql.Queue(`select clock_timestamp()`), &t.now)
	then()
	if t.catalog, err = t.ledger.store.ReadCatalog(ctx, t.sql); err != nil {
		return fmt.Errorf("begin a transaction: %w", err)
	}
	return nil
}

// lockArrivals takes the intake lock or the asset lock, and returns so many numbers in
// the order of arrival.
func (t *tx) lockArrivals(ctx context.Context, lock postgres.Lock, count int) (seqs []int64, err error) {
	err = t.lock(ctx, lock, func() {
		postgres.Scan(t.sql.Queue(`select array(select nextval('plenum.arrival_order') from generate_series(1, $1))`, count), &seqs)
	})
	return seqs, err
}

// lockAdmission takes the admission lock, and brings the working set up to date.
func (t *tx) lockAdmission(ctx context.Context) error {
	if t.set != nil {
		return nil
	}
	l := t.ledger
	if err := l.writing.acquire(ctx); err != nil {
		return err
	}
	t.writing = true
	var missed *missedChanges
	if err := t.lock(ctx, postgres.AdmissionLock, func() { missed = queueMissedChanges(t.sql, l.set) }); err != nil {
		return err
	}
	set, err := missed.catchUp(ctx, t.sql, syncOptions{catalog: t.catalog, heardSince: t.heardSince(), writer: true})
	if err != nil {
		return fmt.Errorf("read the working set: %w", err)
	}
	t.set = set
	return nil
}

// heardSince is when a worker must last have been heard, to be live now.
func (t *tx) heardSince() time.Time { return t.now.Add(-t.ledger.Liveness()) }
