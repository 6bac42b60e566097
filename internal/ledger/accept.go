package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// maxCachedBacklog is the backlog beyond which a lane's new tasks are not worth caching.
const maxCachedBacklog = 10_000

// SentTask is one object of a task message, as [events.ParseTask] read it. It has an id.
type SentTask struct {
	Task events.Task
	// Fault is nil unless the message itself is at fault.
	Fault *events.Rejection
}

// Accept routes tasks and records them, in order. Each then waits, or is rejected. One
// that was sent before does nothing.
//
// Most of its work is done under the intake lock alone, while workers go on being answered.
// If waiting is not nil, the requests that it returns are answered too, as by [Ledger.Exchange].
func (l *Ledger) Accept(ctx context.Context, sent []*SentTask, waiting func() []*Request) error {
	return l.dispatch(ctx, func(ctx context.Context, t *tx) error {
		seqs, err := t.lockArrivals(ctx, postgres.IntakeLock, len(sent))
		if err != nil {
			return err
		}
		tasks, rejections := make([]task, len(sent)), map[int64]*events.Rejection{}
		for i, one := range sent {
			routed := t.catalog.RouteParsed(one.Task, one.Fault)
			if tasks[i] = newTask(seqs[i], t.now, &routed); routed.Route.Rejection != nil {
				rejections[seqs[i]] = routed.Route.Rejection
			}
		}
		if tasks, err = t.record(ctx, tasks); err != nil {
			return err
		}
		for i := range tasks {
			t.effects.Counts.receive(tasks[i].lane())
		}
		if err := t.place(ctx, tasks, rejections, t.enqueueAndCache); err != nil || waiting == nil || t.set == nil {
			return err
		}
		return t.exchange(ctx, waiting())
	})
}

// NotifyLikelyWorkers notifies a worker of each queue that is likely to get one of these tasks
// at once, and reports whether there was any. It is a guess, which it makes only if the
// ledger is idle.
func (l *Ledger) NotifyLikelyWorkers(sent []*SentTask) (notified bool) {
	if !l.writing.tryAcquire() {
		return false
	}
	defer l.writing.release()
	if l.set == nil {
		return false
	}
	likely := map[*worker]struct{}{}
	for _, one := range sent {
		route := l.set.catalog.RouteParsed(one.Task, one.Fault).Route
		lane, q := l.set.lanes[route.Lane], l.set.queues[route.Queue]
		if route.Rejection == nil && (lane == nil || lane.Waiting == 0) && q != nil && len(q.idle) > 0 {
			likely[q.idle[0]] = struct{}{}
		}
	}
	for w := range likely {
		l.notify(w)
	}
	return len(likely) > 0
}

func (t *tx) enqueueAndCache(_ context.Context, tasks []task) error {
	for i := range tasks {
		if l := t.set.lanes[tasks[i].lane()]; l == nil || l.Waiting < maxCachedBacklog {
			t.ledger.cache.keep(&tasks[i], t.now)
		}
	}
	t.enqueue(tasks)
	return nil
}

// place rejects the tasks that have a rejection under their seq, or whose team's backlog
// is full, and has enqueue put the rest in their lanes. It overwrites tasks.
func (t *tx) place(
	ctx context.Context, tasks []task, rejections map[int64]*events.Rejection, enqueue func(context.Context, []task) error,
) error {
	accepted, added := tasks[:0], map[events.Team]int64{} // In place, since tasks are large.
	for _, task := range tasks {
		rejection := rejections[task.seq]
		if rejection == nil {
			if err := t.lockAdmission(ctx); err != nil {
				return err
			}
			rejection = t.catalog.CheckBacklog(task.Team, t.set.backlog[task.Team]+added[task.Team])
			if rejection != nil && added[task.Team] > 0 {
				// Those before it do not count against max_backlog if they start at once.
				if err := cmp.Or(enqueue(ctx, accepted), t.admit(ctx)); err != nil {
					return err
				}
				accepted, added = accepted[:0], map[events.Team]int64{}
				rejection = t.catalog.CheckBacklog(task.Team, t.set.backlog[task.Team])
			}
		}
		if rejection != nil {
			t.reject(task, rejection)
		} else {
			accepted = append(accepted, task)
			added[task.Team]++
		}
	}
	if len(accepted) == 0 {
		return nil
	}
	return enqueue(ctx, accepted)
}

// record inserts tasks in order, and returns those that were not sent before. It overwrites tasks.
func (t *tx) record(ctx context.Context, tasks []task) ([]task, error) {
	if len(tasks) == 0 {
		return nil, nil
	}
	// A large batch goes in by COPY, and again by INSERT if one of it is a repeat. Without
	// COPY a busy replica takes a quarter longer for each task.
	if len(tasks) >= minCopiedRows && !t.ledger.repeats.recent(t.now) && !slices.ContainsFunc(tasks, func(t task) bool { return t.unreadable }) {
		if copied, err := taskTable.CopyUnlessRepeated(ctx, t.sql, tasks); err != nil {
			return nil, fmt.Errorf("record tasks: %w", err)
		} else if copied {
			return tasks, nil
		}
	}
	// A faulty message is also a repeat if a sound one has its id.
	var inserted []int64
	postgres.Collect(taskTable.InsertWith(t.sql, tasks, `
		where not unreadable or kind = 'asset_event' or (select true from plenum.task where task.id = sent.id and task.dag_id = sent.dag_id
			and not task.retired and task.kind <> 'asset_event' limit 1) is null
		on conflict (id, dag_id, unreadable, (kind = 'asset_event')) where not retired do nothing
		returning seq`), &inserted, postgres.Value)
	if err := t.sql.Flush(ctx); err != nil {
		return nil, fmt.Errorf("record tasks: %w", err)
	}
	if repeats := len(tasks) - len(inserted); repeats > 0 {
		t.effects.Counts.Repeats += repeats
		t.ledger.repeats.last.Store(t.now.UnixMicro())
	}
	return onlyInserted(tasks, inserted, func(t *task) int64 { return t.seq }), nil
}

// onlyInserted removes the rows whose seqs an insert did not return.
func onlyInserted[T any](rows []T, inserted []int64, seqOf func(*T) int64) []T {
	if len(inserted) == len(rows) {
		return rows
	}
	slices.Sort(inserted)
	return slices.DeleteFunc(rows, func(row T) bool {
		_, found := slices.BinarySearch(inserted, seqOf(&row))
		return !found
	})
}

// minCopiedRows is the size of batch below which COPY's round trips cost more than it saves.
const minCopiedRows = 200

// repeatWindow remembers when intake last found a task that was sent before. A repeat
// aborts a COPY and leaves an error in Postgres's log. They come in bursts, as when a
// scheduler restarts, so none is tried for a while after one.
type repeatWindow struct {
	// last is in Unix microseconds.
	last atomic.Int64
}

func (w *repeatWindow) recent(now time.Time) bool {
	return now.Sub(time.UnixMicro(w.last.Load())) < 5*time.Second
}
