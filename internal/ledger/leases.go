package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// maxRowLeases bounds a row of lease, which is rewritten whenever one of its tasks changes.
const maxRowLeases = 128

// lease is a task's hold on its slots. It is queued until a worker claims it, and then running.
type lease struct {
	seq  int64
	lane *lane
	// size bounds the task's bytes in a reply, and since is when it began to wait.
	size  int
	since time.Time
	terms

	// task is nil until this replica has read it.
	task *task
	// row is nil while the lease is among a transaction's changes.
	row *leaseRow
	// holder is the worker that claimed it, and holderIndex its place among that one's leases.
	holder      *worker
	holderIndex int
	// reported says that its worker has reported on it, and ended that it has left the working set.
	reported, ended bool
}

// terms are what the leases in one row have in common.
type terms struct {
	// secret is what the dispatch id and the token derive from: see dispatch_id.go.
	secret string
	// workerKey is empty while queued.
	workerKey string
	// claim is the sequence of the exchange that claimed it, for answering a repeat.
	claim     int64
	cancelled bool
	startedAt *time.Time
	// heardAt is when it was queued or claimed, or last heard of apart from its worker's heartbeats.
	heardAt time.Time
	// leftOut says that its worker's last heartbeat did not name it.
	leftOut bool
}

// lastHeard is when a lease was last known to be held.
func (l *lease) lastHeard() time.Time {
	if l.holder != nil && !l.leftOut && l.holder.heartbeatAt.After(l.heardAt) {
		return l.holder.heartbeatAt
	}
	return l.heardAt
}

// leaseRow has the leases that share a row of lease, whose key is the seq of the first.
type leaseRow struct{ leases []*lease }

// storedLeaseRow is such a row as the table has it.
type storedLeaseRow struct {
	key int64
	terms
	seqs         []int64
	lanes, sizes []int
	since        []time.Time
}

var leaseTable = postgres.NewTable("lease",
	postgres.Bigint("seq", func(r *storedLeaseRow) *int64 { return &r.key }),
	postgres.Text("secret", func(r *storedLeaseRow) *string { return &r.secret }),
	postgres.TextOrNull("worker", func(r *storedLeaseRow) *string { return &r.workerKey }),
	postgres.Bigint("claim", func(r *storedLeaseRow) *int64 { return &r.claim }),
	postgres.Bool("cancelled", func(r *storedLeaseRow) *bool { return &r.cancelled }),
	postgres.TimeOrNull("started_at", func(r *storedLeaseRow) **time.Time { return &r.startedAt }),
	postgres.Time("heard_at", func(r *storedLeaseRow) *time.Time { return &r.heardAt }),
	postgres.Bool("left_out", func(r *storedLeaseRow) *bool { return &r.leftOut }),
	postgres.List("seqs", "bigint", func(r *storedLeaseRow) *[]int64 { return &r.seqs }),
	postgres.List("lanes", "int", func(r *storedLeaseRow) *[]int { return &r.lanes }),
	postgres.List("sizes", "int", func(r *storedLeaseRow) *[]int { return &r.sizes }),
	postgres.List("since", "timestamptz", func(r *storedLeaseRow) *[]time.Time { return &r.since }),
)

func (s *workingSet) applyLeases(rows []storedLeaseRow) {
	slices.SortFunc(rows, func(a, b storedLeaseRow) int { return cmp.Compare(a.key, b.key) })
	for _, stored := range rows {
		row := &leaseRow{leases: make([]*lease, len(stored.seqs))}
		for i, seq := range stored.seqs {
			row.leases[i] = &lease{
				seq: seq, lane: s.lanesByID[stored.lanes[i]], size: stored.sizes[i], since: stored.since[i], terms: stored.terms, row: row,
			}
			s.addLease(row.leases[i])
		}
		s.leaseRows[stored.key] = row
	}
}

func (s *workingSet) forgetLeaseRow(key int64) {
	if row := s.leaseRows[key]; row != nil {
		for _, l := range row.leases {
			s.removeLease(l)
		}
		delete(s.leaseRows, key)
	}
}

func (s *workingSet) addLease(l *lease) {
	s.leases[l.seq] = l
	if l.workerKey != "" {
		s.worker(l.workerKey).hold(l)
		return
	}
	q := s.queue(l.lane.Queue)
	q.unclaimed, s.backedUp[q] = append(q.unclaimed, l), struct{}{}
}

func (s *workingSet) removeLease(l *lease) {
	delete(s.leases, l.seq)
	if l.ended = true; l.holder != nil {
		l.holder.letGo(l)
	}
}

// changeLease is for any change to a lease. Its row is replaced when the transaction ends.
func (t *tx) changeLease(l *lease) {
	row := l.row
	if row == nil {
		return
	}
	key := row.leases[0].seq
	delete(t.set.leaseRows, key)
	t.changed.oldLeaseRows = append(t.changed.oldLeaseRows, key)
	for _, other := range row.leases {
		other.row, t.changed.leases = nil, append(t.changed.leases, other)
	}
}

// release ends distinct leases, frees their slots, and returns their tasks in the same order.
func (t *tx) release(ctx context.Context, leases []*lease) ([]task, error) {
	if err := t.loadTasks(ctx, leases, false); err != nil {
		return nil, err
	}
	tasks := make([]task, len(leases))
	for i, l := range leases {
		tasks[i] = *l.task
		t.free(l)
	}
	return tasks, nil
}

// free ends a lease whose task is loaded.
func (t *tx) free(l *lease) {
	t.changeLease(l)
	t.changeLane(l.lane)
	t.set.removeLease(l)
	l.lane.Slots -= int64(l.task.poolSlots)
	if l.workerKey == "" {
		l.lane.Queued--
	} else {
		l.lane.Running--
	}
}

// loadTasks gives each lease its task, from the cache or else from the table.
func (t *tx) loadTasks(ctx context.Context, leases []*lease, withPayloads bool) error {
	var missing []int64
	for _, l := range leases {
		if l.task == nil {
			l.task = t.ledger.cache.take(l.seq, l.since)
		}
		if l.task == nil || withPayloads && !l.task.hasPayload() {
			l.task, missing = nil, append(missing, l.seq)
		}
	}
	tasks, err := t.readTasks(ctx, missing, withPayloads)
	if err != nil {
		return err
	}
	for _, task := range tasks {
		t.set.leases[task.seq].task = &task
	}
	if len(tasks) < len(missing) {
		return fmt.Errorf("%d leases have no task", len(missing)-len(tasks))
	}
	return nil
}

// saveLeases replaces the rows that have changed. Leases on the same terms share a row,
// so a claim costs one row, and not one for each task.
func (t *tx) saveLeases() {
	if old := t.changed.oldLeaseRows; len(old) > 0 {
		t.sql.Queue(`delete from plenum.lease where seq = any($1)`, old)
		t.changed.record.leases = append(t.changed.record.leases, old...)
	}
	var rows []*leaseRow
	open := map[terms]*leaseRow{}
	for _, l := range t.changed.leases {
		if l.ended {
			continue
		}
		row := open[l.terms]
		if row == nil || len(row.leases) == maxRowLeases {
			row = &leaseRow{}
			open[l.terms], rows = row, append(rows, row)
		}
		l.row, row.leases = row, append(row.leases, l)
	}
	leaseTable.Insert(t.sql, postgres.Array(rows, func(row **leaseRow) storedLeaseRow {
		leases := (*row).leases
		slices.SortFunc(leases, func(a, b *lease) int { return cmp.Compare(a.seq, b.seq) })
		key := leases[0].seq
		t.set.leaseRows[key], t.changed.record.leases = *row, append(t.changed.record.leases, key)
		return storedLeaseRow{
			key: key, terms: leases[0].terms,
			seqs:  postgres.Array(leases, func(l **lease) int64 { return (*l).seq }),
			lanes: postgres.Array(leases, func(l **lease) int { return (*l).lane.id }),
			sizes: postgres.Array(leases, func(l **lease) int { return (*l).size }),
			since: postgres.Array(leases, func(l **lease) time.Time { return (*l).since }),
		}
	}))
}
