package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/plenum-dispatch/plenum/router"
)

// Lease is a task's hold on its slots.
type Lease struct {
	Seq        int64
	DispatchID string
	Queue      router.Queue
	// Worker is the key of the worker that claimed it, and empty while queued.
	Worker string
	// Claim is the sequence of the exchange that claimed it.
	Claim int64
	// Size bounds the task's bytes in a reply.
	Size      int64
	Cancelled bool
	// Since is when the task began to wait.
	Since     time.Time
	StartedAt *time.Time

	lane int32
	row  pgtype.TID
	// unsaved marks a lease that this turn granted and has yet to insert.
	unsaved bool
}

// MaxDispatchIDLength is that of a 19-digit seq, a dash and the random part.
const MaxDispatchIDLength = 46

// DispatchSeq finds the task that a dispatch id speaks of. That proves nothing:
// the whole id must still match the lease's.
func DispatchSeq(dispatchID string) (int64, bool) {
	digits, _, _ := strings.Cut(dispatchID, "-")
	seq, err := strconv.ParseInt(digits, 10, 64)
	return seq, err == nil
}

// Grant gives heads their slots, and returns their leases. The caller may set
// the Worker and Claim of any, and must pass them all to [Turn.SaveLeases].
func (t *Turn) Grant(grants []router.Grant) []Lease {
	if len(grants) == 0 {
		return nil
	}
	leases := make([]Lease, len(grants))
	taken := map[*Lane]int{}
	for i, grant := range grants {
		lane := t.Lanes[grant.Lane]
		head := lane.heads[taken[lane]]
		taken[lane]++
		lane.Queued++
		lane.Slots += head.slots
		lane.dirty = true
		leases[i] = Lease{
			Seq: head.seq, DispatchID: strconv.FormatInt(head.seq, 10) + "-" + rand.Text(),
			Queue: lane.Queue, Size: head.size, Since: head.since, lane: lane.id, unsaved: true,
		}
	}
	t.dequeue(taken)
	t.churn += len(grants)
	return leases
}

// SaveLeases writes new leases, and the claims made on queued ones.
func (t *Turn) SaveLeases(leases []Lease) {
	t.allUnclaimed = t.allUnclaimed && len(leases) == 0
	type claim struct {
		worker   string
		sequence int64
	}
	granted, claimed := make([]Lease, 0, len(leases)), map[claim][]int64{}
	byID := t.lanesByID()
	for _, lease := range leases {
		if lease.Worker != "" {
			lane := byID[lease.lane]
			lane.Queued--
			lane.Running++
			lane.dirty = true
		}
		if lease.unsaved {
			granted = append(granted, lease)
		} else if lease.Worker != "" {
			by := claim{lease.Worker, lease.Claim}
			claimed[by] = append(claimed[by], lease.Seq)
		}
	}
	t.insertLeases(granted)
	for by, seqs := range claimed {
		t.queue(`update plenum.lease set worker = $2, claim = $3, started_at = $4, heard_at = $4 where seq = any($1)`,
			seqs, by.worker, by.sequence, t.Now)
	}
}

func (t *Turn) insertLeases(leases []Lease) {
	if len(leases) == 0 {
		return
	}
	t.queue(`insert into plenum.lease (seq, dispatch_id, lane, size, since, claim, worker, started_at, heard_at)
		select seq, dispatch_id, lane, size, since, claim, nullif(worker, ''), case when worker <> '' then $8::timestamptz end, $8
		from (select unnest($1::bigint[]), unnest($2::text[]), unnest($3::int[]), unnest($4::int[]), unnest($5::timestamptz[]),
			unnest($6::bigint[]), unnest($7::text[])) granted (seq, dispatch_id, lane, size, since, claim, worker)`,
		leaseSeqs(leases),
		column(leases, func(l *Lease) string { return l.DispatchID }),
		column(leases, func(l *Lease) int64 { return int64(l.lane) }),
		column(leases, func(l *Lease) int64 { return l.Size }),
		column(leases, func(l *Lease) time.Time { return l.Since }),
		column(leases, func(l *Lease) int64 { return l.Claim }),
		column(leases, func(l *Lease) string { return l.Worker }),
		t.Now)
}

// Leases reads the leases of those tasks that have one.
func (t *Turn) Leases(ctx context.Context, seqs []int64) ([]Lease, error) {
	if len(seqs) == 0 {
		return nil, nil
	}
	var leased int64
	for _, lane := range t.Lanes {
		leased += lane.Queued + lane.Running
	}
	if len(seqs) < 100 || int64(len(seqs)) < leased/2 {
		return t.readLeases(ctx, `seq = any($1)`, seqs)
	}
	// For most of the table, one walk of the index is quicker than a descent for each.
	sorted := slices.Sorted(slices.Values(seqs))
	leases, err := t.readLeases(ctx, `seq between $1 and $2`, sorted[0], sorted[len(sorted)-1])
	return slices.DeleteFunc(leases, func(lease Lease) bool {
		_, wanted := slices.BinarySearch(sorted, lease.Seq)
		return !wanted
	}), err
}

// Unclaimed reads the queued leases, in their tasks' order of arrival.
func (t *Turn) Unclaimed(ctx context.Context) ([]Lease, error) {
	if t.allUnclaimed {
		return t.withQueues(slices.Clone(t.noted)), nil
	}
	return t.readLeases(ctx, `worker is null order by seq`)
}

// HeldBy reads the leases of these workers.
func (t *Turn) HeldBy(ctx context.Context, workers []string) ([]Lease, error) {
	return t.readLeases(ctx, `worker = any($1)`, workers)
}

// Silent reads the running leases that were last heard of before one time, and
// the queued ones that were granted before another.
func (t *Turn) Silent(ctx context.Context, running, queued time.Time) ([]Lease, error) {
	return t.readLeases(ctx, `heard_at < case when worker is null then $2::timestamptz else $1::timestamptz end`, running, queued)
}

const leaseColumns = `seq, dispatch_id, coalesce(worker, ''), claim, size, cancelled, since, started_at, lane, ctid`

func (l *Lease) fields() []any {
	return []any{&l.Seq, &l.DispatchID, &l.Worker, &l.Claim, &l.Size, &l.Cancelled, &l.Since, &l.StartedAt, &l.lane, &l.row}
}

func (t *Turn) readLeases(ctx context.Context, where string, args ...any) ([]Lease, error) {
	leases, err := fetch(ctx, t.transaction, (*Lease).fields, `select `+leaseColumns+` from plenum.lease where `+where, args...)
	if err != nil {
		return nil, fmt.Errorf("read leases: %w", err)
	}
	return t.withQueues(leases), nil
}

func (t *Turn) withQueues(leases []Lease) []Lease {
	byID := t.lanesByID()
	for i := range leases {
		leases[i].Queue = byID[leases[i].lane].Queue
	}
	return leases
}

// Renew restarts the clocks of running leases.
func (t *Turn) Renew(seqs []int64) {
	if len(seqs) > 0 {
		t.queue(`update plenum.lease set heard_at = $2 where seq = any($1)`, seqs, t.Now)
		t.churn += len(seqs)
	}
}

// MarkCancelled has running tasks end as cancelled. They keep their slots until
// their worker has stopped them.
func (t *Turn) MarkCancelled(leases []Lease) {
	if len(leases) > 0 {
		t.queue(`update plenum.lease set cancelled = true where seq = any($1)`, leaseSeqs(leases))
	}
}

// Release ends distinct leases that this turn has read and not changed, frees
// their slots, and returns their tasks in the same order.
func (t *Turn) Release(ctx context.Context, leases []Lease) ([]Task, error) {
	if len(leases) == 0 {
		return nil, nil
	}
	t.deleteRows("lease", column(leases, func(l *Lease) pgtype.TID { return l.row }))
	released, _, err := t.tasksOf(ctx, leases, t.store.recent.release, t.Tasks)
	if err != nil {
		return nil, err
	}
	for i, lease := range leases {
		lane := t.changeLane(released[i].Lane())
		lane.Slots -= int64(released[i].PoolSlots)
		if lease.Worker == "" {
			lane.Queued--
			t.allUnclaimed = false
		} else {
			lane.Running--
		}
	}
	return released, nil
}

// Requeue sends queued tasks back to the places that they had among the waiting.
func (t *Turn) Requeue(ctx context.Context, leases []Lease) error {
	tasks, err := t.Release(ctx, leases)
	if err != nil {
		return err
	}
	t.enqueue(tasks, func(i int) time.Time { return leases[i].Since })
	return nil
}

// LeasedTasks reads the tasks of distinct leases, with their payloads, in the same order.
func (t *Turn) LeasedTasks(ctx context.Context, leases []Lease) ([]Task, error) {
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
	ctx context.Context, leases []Lease, recall func(stay, *Task) bool, read func(context.Context, []int64) ([]Task, error),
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

func leaseSeqs(leases []Lease) []int64 { return column(leases, func(l *Lease) int64 { return l.Seq }) }
