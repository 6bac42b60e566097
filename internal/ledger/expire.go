package ledger

import (
	"context"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// checkpointInterval is the time between checkpoints, and so between one half and the
// whole of how long a row of ledger_change is kept.
const checkpointInterval = 15 * time.Second

// ExpiryInterval is how often each replica should call [Ledger.Expire].
func (l *Ledger) ExpiryInterval() time.Duration { return min(time.Second, l.config.LeaseTimeout/10) }

// Expire fails the running tasks whose workers have been silent for a whole lease, sends
// queued tasks that nobody claims back to waiting, and forgets what is no longer in use.
//
// A call also vouches that this replica can hear workers now. A gap between the calls of
// all replicas is therefore a time in which workers could reach none, and after one the
// lease clocks start afresh. A replica that starts or fails beside a healthy one leaves
// no gap. The caller says whether it was interrupted itself, when a shorter gap counts.
func (l *Ledger) Expire(ctx context.Context, interrupted bool) error {
	return l.dispatch(ctx, func(ctx context.Context, t *tx) error {
		if err := t.lockAdmission(ctx); err != nil {
			return err
		}
		var vouchedAt, leasesSince, checkpointAt time.Time
		var checkpointVersion int64
		postgres.Scan(t.sql.Queue(`select ticked_at, leases_since, accounts_version,
				(select at from plenum.ledger_change where version = accounts_version)
			from plenum.admission`), &vouchedAt, &leasesSince, &checkpointVersion, &checkpointAt)
		if err := t.sql.Flush(ctx); err != nil {
			return fmt.Errorf("read the lease clock: %w", err)
		}
		if gap := t.now.Sub(vouchedAt); gap > l.config.LeaseTimeout/2 || interrupted && gap > l.ExpiryInterval()*5/2 {
			leasesSince = t.now
		}
		t.sql.Queue(`update plenum.admission set ticked_at = $1, leases_since = $2`, t.now, leasesSince)
		if checkpointVersion != t.set.version && t.now.Sub(checkpointAt).Abs() > checkpointInterval {
			if err := t.checkpoint(); err != nil {
				return err
			}
		}

		l.cache.age(t.now)
		t.set.discountSilentWorkers(t.heardSince())
		t.dropWorkers(t.now.Add(-10 * l.config.LeaseTimeout))
		t.dropEmptyLanes()
		if err := t.reviewUnclaimed(ctx); err != nil {
			return err
		}
		if deadline := t.now.Add(-l.config.LeaseTimeout); !leasesSince.After(deadline) {
			return t.lose(ctx, t.silentLeases(deadline), fmt.Sprintf("sent no heartbeat for %s", l.config.LeaseTimeout))
		}
		return nil
	})
}

// reviewUnclaimed deals with queued tasks whose notification was lost, or went to a dead
// worker. Every worker that has room is notified, and in the end the tasks wait again.
func (t *tx) reviewUnclaimed(ctx context.Context) error {
	var abandoned []*lease
	late := map[*queue]bool{}
	for q := range t.set.backedUp {
		for _, l := range q.unclaimedLeases() {
			late[q] = late[q] || t.now.Sub(l.heardAt) > t.ledger.ExpiryInterval()
			if l.heardAt.Before(t.heardSince()) && len(abandoned) < stepTasks {
				abandoned = append(abandoned, l)
			}
		}
	}
	for _, w := range t.set.workers {
		if late[w.countedIn] && w.Free > 0 {
			t.notified = append(t.notified, w)
		}
	}
	return t.requeue(ctx, abandoned)
}

// silentLeases returns running leases that were last heard of before a time, as many as
// one transaction takes on.
func (t *tx) silentLeases(deadline time.Time) (silent []*lease) {
	for _, row := range t.set.leaseRows {
		if first := row.leases[0]; first.holder != nil && first.lastHeard().Before(deadline) && len(silent) < maxGrants {
			silent = append(silent, row.leases...)
		}
	}
	return silent
}

// lose fails running tasks whose worker is gone.
func (t *tx) lose(ctx context.Context, leases []*lease, how string) error {
	if len(leases) == 0 {
		return nil
	}
	finals := make([]outcome, len(leases))
	for i, l := range leases {
		name := l.holder.Name
		finals[i] = outcome{state: events.Failed, reason: events.WorkerLost, message: fmt.Sprintf("worker %q %s", name, how), worker: name}
		if l.cancelled {
			finals[i].state, finals[i].reason = events.Cancelled, ""
		}
	}
	t.ledger.config.Logger.Warn("tasks are lost with their worker", "tasks", len(leases), "first", finals[0].message)
	return t.endLeases(ctx, leases, finals)
}

// Abandon gives up at once on the workers of this name. It is for a caller that knows
// them to be dead, and saves their slots from waiting out the lease.
func (l *Ledger) Abandon(ctx context.Context, name string) error {
	return l.operate(ctx, func(ctx context.Context, t *tx) error {
		if err := t.lockAdmission(ctx); err != nil {
			return err
		}
		var leases []*lease
		for _, w := range t.set.workers {
			if w.Name == name {
				row := w.workerRow
				row.Draining = true
				t.changeWorker(w, row)
				leases = append(leases, w.leases...)
			}
		}
		return t.lose(ctx, leases, "ended while the task was running")
	})
}
