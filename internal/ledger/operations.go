package ledger

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// Cancel ends those of the tasks that have not started, and has the workers of running
// ones stop them. It returns how many there were of each.
func (l *Ledger) Cancel(ctx context.Context, seqs []int64) (cancelled, stopping int, err error) {
	err = l.operate(ctx, func(ctx context.Context, t *tx) error {
		if err := t.lockAdmission(ctx); err != nil {
			return err
		}
		unstarted, running, err := t.takeBack(ctx, seqs)
		for i := range unstarted {
			t.end(&unstarted[i], outcome{state: events.Cancelled, message: "cancelled before it started"})
		}
		for _, lease := range running {
			// It keeps its slots until its worker has stopped it.
			t.changeLease(lease)
			lease.cancelled = true
			if !slices.Contains(t.notified, lease.holder) {
				t.notified = append(t.notified, lease.holder)
			}
		}
		cancelled, stopping = len(unstarted), len(running)
		return err
	})
	return cancelled, stopping, err
}

// takeBack takes the waiting and the queued among distinct tasks out of their lanes, and
// returns them, with the leases of those that are running.
func (t *tx) takeBack(ctx context.Context, seqs []int64) (unstarted []task, running []*lease, err error) {
	var queued []*lease
	var others []int64
	for _, seq := range seqs {
		switch l := t.set.leases[seq]; {
		case l == nil:
			others = append(others, seq)
		case l.holder == nil:
			queued = append(queued, l)
		default:
			running = append(running, l)
		}
	}
	if unstarted, err = t.release(ctx, queued); err != nil {
		return nil, nil, err
	}
	tasks, err := t.readTasks(ctx, others, false)
	if err != nil {
		return nil, nil, err
	}
	withdrawn, _, err := t.withdraw(ctx, tasks)
	return append(unstarted, withdrawn...), running, err
}

// Replay routes afresh those of the tasks that were rejected and could be mended. It
// returns how many were accepted, and how many rejected again.
func (l *Ledger) Replay(ctx context.Context, seqs []int64) (accepted, rejected int, err error) {
	err = l.operate(ctx, func(ctx context.Context, t *tx) error {
		if err := t.lock(ctx, postgres.IntakeLock, func() {}); err != nil {
			return err
		}
		tasks, err := t.reopen(ctx, seqs, false)
		if err != nil {
			return err
		}
		rejections := map[int64]*events.Rejection{}
		for i := range tasks {
			route := t.catalog.Route(tasks[i].message())
			t.reroute(&tasks[i], route)
			rejections[tasks[i].seq] = route.Rejection
		}
		err = t.place(ctx, tasks, rejections, func(ctx context.Context, tasks []task) error {
			return t.reinsert(ctx, tasks, func(int) time.Time { return t.now })
		})
		accepted, rejected = len(tasks)-len(t.outcomes), len(t.outcomes)
		return err
	})
	if err != nil {
		return 0, 0, err
	}
	return accepted, rejected, nil
}

// reopen takes back the rejections of those tasks, or else asset events, that can be
// replayed. It returns them in their order of arrival. A deleted Dag's tasks cannot be, until all
// of its backlog is rejected: they would be taken for part of that.
func (t *tx) reopen(ctx context.Context, seqs []int64, assetEvents bool) ([]task, error) {
	reopened, err := postgres.Fetch(ctx, t.sql, postgres.Value[int64], `
		delete from plenum.outcome where seq = any($1) and state || '' = 'rejected'
			and (select not unreadable and not retired and (kind = 'asset_event') = $2
				and ($2 or (select true from plenum.deleted_dag where dag_id = task.dag_id and last_seq >= task.seq) is null)
				from plenum.task where task.seq = outcome.seq)
		returning seq`, seqs, assetEvents)
	if err != nil {
		return nil, fmt.Errorf("reopen rejected tasks: %w", err)
	}
	return t.readTasks(ctx, reopened, assetEvents)
}

// Renew replaces the payloads of those tasks that still wait, where they keep their places.
// It is for payloads that hold a credential, which may expire before the task starts.
func (l *Ledger) Renew(ctx context.Context, payloads map[int64][]byte) error {
	if len(payloads) == 0 {
		return nil
	}
	return l.operate(ctx, func(ctx context.Context, t *tx) error {
		if err := t.lockAdmission(ctx); err != nil {
			return err
		}
		tasks, err := t.readTasks(ctx, slices.Collect(maps.Keys(payloads)), false)
		if err != nil {
			return err
		}
		waiting, since, err := t.withdraw(ctx, tasks)
		if err != nil {
			return err
		}
		for i := range waiting {
			waiting[i].payloadSize = len(payloads[waiting[i].seq])
			t.sql.Queue(`update plenum.task set payload = $2 where seq = $1`, waiting[i].seq, payloads[waiting[i].seq])
		}
		// With another since, no replica's cache has the old payload.
		return t.reinsert(ctx, waiting, func(i int) time.Time { return since[i].Add(time.Microsecond) })
	})
}
