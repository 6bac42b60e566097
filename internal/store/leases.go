package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"sort"
	"time"

	"github.com/plenum-dispatch/plenum/router"
)

// Lease is a task's hold on its slots. Only the turn's methods may change it.
type Lease struct {
	Seq int64
	// Size bounds the task's bytes in a reply.
	Size int64
	// Since is when the task began to wait.
	Since time.Time
	terms

	lane     *Lane
	row      *leaseRow
	released bool
}

// terms are what leases that were granted and claimed together have in common.
type terms struct {
	// Worker is the key of the worker that claimed it, and empty while queued.
	Worker string
	// Claim is the sequence of the exchange that claimed it.
	Claim     int64
	Cancelled bool
	StartedAt *time.Time

	heardAt time.Time
	secret  string
}

// Lane is where the task holds its slots.
func (l *Lease) Lane() router.Lane { return l.lane.Lane }

// Grant gives heads their slots, and returns their leases.
func (t *Turn) Grant(grants []router.Grant) []*Lease {
	if len(grants) == 0 {
		return nil
	}
	row, queued := &leaseRow{leases: make([]Lease, len(grants))}, terms{heardAt: t.Now, secret: rand.Text()}
	taken := map[*Lane]int{}
	for i, grant := range grants {
		lane := t.Lanes[grant.Lane]
		head := &lane.heads[taken[lane]]
		taken[lane]++
		lane.Queued++
		lane.Slots += head.slots
		lane.dirty = true
		row.leases[i] = Lease{Seq: head.seq, Size: head.size, Since: head.since, terms: queued, lane: lane, row: row}
	}
	t.change(&row.leases[0])
	t.dequeue(taken)
	t.churn += len(grants)
	return column(row.leases, func(lease *Lease) *Lease { return lease })
}

// Claim starts a queued task, for the given exchange of a worker.
func (t *Turn) Claim(lease *Lease, worker string, sequence int64) {
	t.change(lease)
	lease.Worker, lease.Claim, lease.StartedAt, lease.heardAt = worker, sequence, &t.Now, t.Now
	lease.lane.Queued--
	lease.lane.Running++
	lease.lane.dirty = true
}

// Unclaimed reads the queued leases, in their tasks' order of arrival.
func (t *Turn) Unclaimed(ctx context.Context) ([]*Lease, error) {
	if t.unclaimed != nil {
		return t.leasesIn(t.unclaimed), nil
	}
	return t.readLeases(ctx, `plenum.lease where worker is null`)
}

// HeldBy reads the leases of these workers.
func (t *Turn) HeldBy(ctx context.Context, workers []string) ([]*Lease, error) {
	return t.readLeases(ctx, `plenum.lease where worker = any($1)`, workers)
}

// Silent reads the running leases that were last heard of before one time, and
// the queued ones that were granted before another.
func (t *Turn) Silent(ctx context.Context, running, queued time.Time) ([]*Lease, error) {
	return t.readLeases(ctx, `plenum.lease where heard_at < case when worker is null then $2::timestamptz else $1::timestamptz end`, running, queued)
}

// Renew restarts the clock of a running lease.
func (t *Turn) Renew(lease *Lease) {
	t.change(lease)
	lease.heardAt = t.Now
}

// MarkCancelled has a running task end as cancelled. It keeps its slots until
// its worker has stopped it.
func (t *Turn) MarkCancelled(lease *Lease) {
	t.change(lease)
	lease.Cancelled = true
}

// Release ends distinct leases, frees their slots, and returns their tasks in the same order.
func (t *Turn) Release(ctx context.Context, leases []*Lease) ([]Task, error) {
	released, _, err := t.tasksOf(ctx, leases, t.store.recent.release, t.Tasks)
	if err != nil {
		return nil, err
	}
	for i, lease := range leases {
		t.change(lease)
		lease.released, lease.lane.dirty = true, true
		lease.lane.Freed++
		lease.lane.Slots -= int64(released[i].PoolSlots)
		if lease.Worker == "" {
			lease.lane.Queued--
		} else {
			lease.lane.Running--
		}
	}
	return released, nil
}

// Requeue sends queued tasks back to the places that they had among the waiting.
func (t *Turn) Requeue(ctx context.Context, leases []*Lease) error {
	tasks, err := t.Release(ctx, leases)
	if err != nil {
		return err
	}
	t.enqueue(tasks, func(i int) time.Time { return leases[i].Since })
	return nil
}

// LeasedTasks reads the tasks of distinct leases, with their payloads, in the same order.
func (t *Turn) LeasedTasks(ctx context.Context, leases []*Lease) ([]Task, error) {
	tasks, read, err := t.tasksOf(ctx, leases, t.store.recent.claim, t.TasksWithPayloads)
	for _, i := range read {
		task := tasks[i]
		task.Payload = nil
		t.store.recent.keep(stayOf(task.Seq, leases[i].Since), task, t.Now)
	}
	return tasks, err
}

// tasksOf also returns the indexes of the tasks that it could not recall, and had to read.
func (t *Turn) tasksOf(
	ctx context.Context, leases []*Lease, recall func(stay, *Task) bool, read func(context.Context, []int64) ([]Task, error),
) (tasks []Task, missed []int, err error) {
	tasks = make([]Task, len(leases))
	for i := range leases {
		if !recall(stayOf(leases[i].Seq, leases[i].Since), &tasks[i]) {
			missed = append(missed, i)
		}
	}
	sorted, err := read(ctx, column(missed, func(i *int) int64 { return leases[*i].Seq }))
	if err != nil {
		return nil, nil, err
	}
	for _, i := range missed {
		at, found := sort.Find(len(sorted), func(at int) int { return cmp.Compare(leases[i].Seq, sorted[at].Seq) })
		if !found {
			return nil, nil, fmt.Errorf("lease %d has no task", leases[i].Seq)
		}
		tasks[i] = sorted[at]
	}
	return tasks, missed, nil
}
