package dispatcher

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// runExpiry expires leases, for as long as this replica can hear workers: silence means
// something only if somebody could have heard. It ends if the schema is of a newer release.
func (d *Dispatcher) runExpiry(ctx context.Context) error {
	failures, reconnects, interrupted := d.failureLog("expiry"), d.conn.Stats().Reconnects, true
	for pause(ctx, d.ledger.ExpiryInterval()) {
		err := d.probeBroker(ctx)
		if now := d.conn.Stats().Reconnects; now != reconnects {
			reconnects, interrupted = now, true
		}
		if heard := d.exchanges.heardAll(d.config.LeaseTimeout / 4); err == nil && heard {
			err = d.ledger.Expire(ctx, interrupted)
			interrupted = err != nil
		} else {
			err, interrupted = errors.Join(err, d.checkPostgres(ctx)), true
		}
		if errors.Is(err, postgres.ErrNewerSchema) {
			return err
		}
		failures.note(ctx, err)
	}
	return nil
}

func (d *Dispatcher) checkPostgres(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, d.config.LeaseTimeout/4)
	defer cancel()
	return d.db.Check(ctx)
}

// probeBroker fails unless workers' requests can reach this replica. In a cluster our own node
// may answer pings while the routes to their nodes stand still, so the streams must answer too.
func (d *Dispatcher) probeBroker(ctx context.Context) error {
	if err := d.conn.FlushTimeout(d.config.LeaseTimeout / 2); err != nil {
		return fmt.Errorf("reach NATS: %w", err)
	}
	if d.conn.ConnectedClusterName() == "" {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, d.config.LeaseTimeout/4)
	defer cancel()
	_, err := d.intakeStream(ctx)
	return err
}

// runSettle does the steps of jobs that are too large for one transaction. Other
// transactions take their turns between the steps.
func (d *Dispatcher) runSettle(ctx context.Context) error {
	for failures := d.failureLog("settle"); d.unsettled.wait(ctx); {
		failures.note(ctx, d.ledger.Settle(ctx)) // After a failure, the next commit wakes it again.
	}
	return nil
}

// runRetention keeps the tables and the streams bounded.
func (d *Dispatcher) runRetention(ctx context.Context) error {
	var purged time.Time
	for failures := d.failureLog("retention"); pause(ctx, time.Second); {
		attempt, cancel := context.WithTimeout(ctx, 5*time.Minute)
		err := d.ledger.Vacuum(attempt)
		if time.Since(purged) > min(time.Minute, d.config.Retention/2) {
			done, purgeErr := d.purge(attempt)
			if err = errors.Join(err, purgeErr); done {
				purged = time.Now()
			}
		}
		if d.lineLimitPending.Load() {
			err = errors.Join(err, d.ensureStreams(attempt))
		}
		cancel()
		failures.note(ctx, err)
	}
	return nil
}

// purge applies retention for a few seconds, so that a large purge leaves time for the
// vacuum, and reports whether it got to the end.
func (d *Dispatcher) purge(ctx context.Context) (done bool, err error) {
	const rowsAtOnce = 10_000
	for began := time.Now(); time.Since(began) < 5*time.Second; {
		if more, err := d.ledger.Purge(ctx, d.config.Retention, d.config.AuditRetention, rowsAtOnce); err != nil || !more {
			return err == nil, err
		}
	}
	return false, nil
}

// runSampling keeps the history of what each team holds and waits for.
func (d *Dispatcher) runSampling(ctx context.Context) error {
	failures := d.failureLog("sampling")
	for wait := time.Second; pause(ctx, wait); {
		now, err := d.sampleUsage(ctx)
		failures.note(ctx, err)
		// Aiming at the middle of the next interval, by Postgres's clock, misses none.
		wait = now.Truncate(store.UsageInterval).Add(store.UsageInterval * 3 / 2).Sub(now)
	}
	return nil
}

func (d *Dispatcher) sampleUsage(ctx context.Context) (at time.Time, err error) {
	ctx, cancel := context.WithTimeout(ctx, store.UsageInterval)
	defer cancel()
	at, usage, err := d.ledger.Usage(ctx)
	if err != nil {
		return time.Now(), err
	}
	return at, d.store.SampleUsage(ctx, at, slices.Collect(maps.Values(usage)))
}

// runWatchdog keeps a replica that fell silent with a lock from stopping all the others.
// It is a loop of its own, since the rest may be waiting for that lock.
func (d *Dispatcher) runWatchdog(ctx context.Context) error {
	const interval = 5 * time.Second
	for failures := d.failureLog("watchdog"); pause(ctx, interval); {
		attempt, cancel := context.WithTimeout(ctx, ledger.Timeout)
		count, err := d.db.EndSilentSessions(attempt)
		cancel()
		if count > 0 {
			d.log.Warn("ended Postgres sessions that fell silent while they held a lock", "sessions", count)
		}
		failures.note(ctx, err)
	}
	return nil
}
