package dispatcher

import (
	"context"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// Cancel ends those of the tasks that have not started, and has the workers of
// running ones stop them. It returns how many there were of each.
func (d *Dispatcher) Cancel(ctx context.Context, seqs []int64) (cancelled, stopping int, err error) {
	_, err = d.admission(ctx, func(t *turn) error {
		tasks, err := t.Tasks(ctx, seqs)
		if err != nil {
			return err
		}
		unstarted, running, err := t.takeBack(ctx, tasks)
		if err != nil {
			return err
		}
		for _, lease := range running {
			t.MarkCancelled(lease)
			t.bells = append(t.bells, lease.Worker)
		}
		endings := make([]store.Ending, len(unstarted))
		for i, task := range unstarted {
			endings[i] = store.Ending{Task: task, State: events.Cancelled, Message: "cancelled before it started"}
		}
		cancelled, stopping = len(unstarted), len(running)
		return t.finish(ctx, endings)
	})
	return cancelled, stopping, err
}

// takeBack takes the waiting and the queued among tasks out of their lanes, and
// returns them, with the leases of those that are running.
func (t *turn) takeBack(ctx context.Context, tasks []store.Task) (unstarted []store.Task, running []*store.Lease, err error) {
	seqs := make([]int64, len(tasks))
	for i, task := range tasks {
		seqs[i] = task.Seq
	}
	leases, err := t.Leases(ctx, seqs)
	if err != nil {
		return nil, nil, err
	}
	var queued []*store.Lease
	for _, lease := range leases {
		if lease.Worker == "" {
			queued = append(queued, lease)
		} else {
			running = append(running, lease)
		}
	}
	released, err := t.Release(ctx, queued)
	if err != nil {
		return nil, nil, err
	}
	withdrawn, err := t.Withdraw(ctx, tasks)
	return slices.Concat(released, withdrawn), running, err
}

// Replay routes afresh those of the tasks that were rejected and could be
// mended. It returns how many were accepted, and how many rejected again.
func (d *Dispatcher) Replay(ctx context.Context, seqs []int64) (accepted, rejectedAgain int, err error) {
	t, err := d.intake(ctx, func(t *turn) error {
		reopened, err := t.Reopen(ctx, seqs)
		if err != nil {
			return err
		}
		var tasks []store.Task
		var rejections []*events.Rejection
		var assetEvents []int64
		for _, task := range reopened {
			if task.Kind == events.KindAssetEvent {
				assetEvents = append(assetEvents, task.Seq)
				continue
			}
			route := t.Catalog.Route(task.Message())
			t.Reroute(&task, route)
			tasks, rejections = append(tasks, task), append(rejections, route.Rejection)
		}
		if err := t.replayEvents(ctx, assetEvents); err != nil {
			return err
		}
		accepted = len(reopened)
		return t.accept(ctx, tasks, rejections)
	})
	if err != nil {
		return 0, 0, err
	}
	for _, count := range t.tally.ended {
		rejectedAgain += count
	}
	return accepted - rejectedAgain, rejectedAgain, nil
}

// replayEvents takes rejected asset events in again, as if they had just arrived.
func (t *turn) replayEvents(ctx context.Context, seqs []int64) error {
	tasks, err := t.TasksWithPayloads(ctx, seqs)
	if err != nil {
		return err
	}
	items := make([]*item, len(tasks))
	for i, task := range tasks {
		t.Forget(task.Seq)
		items[i] = &item{object: task.Payload, isAsset: true}
	}
	return t.take(ctx, items)
}

// Idle reports whether nothing more can move until something new happens: all
// that was sent is in the ledger, nothing holds slots, and all is published.
func (d *Dispatcher) Idle(ctx context.Context) (bool, error) {
	if state, err := d.intakeState(ctx); err != nil || state.Msgs > 0 {
		return false, err
	}
	status, err := d.store.Status(ctx)
	if err != nil {
		return false, err
	}
	busy := slices.ContainsFunc(status.Lanes, func(lane *store.Lane) bool { return lane.Queued+lane.Running > 0 })
	return !busy && !status.Unpublished, nil
}
