package ledger

import (
	"context"
	"fmt"
	"sort"
	"time"

	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// maxStepDags is how many deleted Dags one step works on.
const maxStepDags = 100

// deletedDag is a row of deleted_dag.
type deletedDag struct {
	id string
	// doneSeq is -1 until the first step.
	doneSeq, lastSeq int64
}

var deletedDagTable = postgres.NewTable("deleted_dag",
	postgres.Text("dag_id", func(d *deletedDag) *string { return &d.id }),
	postgres.Bigint("done_seq", func(d *deletedDag) *int64 { return &d.doneSeq }),
	postgres.Bigint("last_seq", func(d *deletedDag) *int64 { return &d.lastSeq }),
)

// Settle does one step of the work that was too large for the transaction that caused it:
// rejecting a deleted Dag's backlog, rerouting tasks that no longer fit their lanes, and
// admitting. Call it again for as long as [Effects] says that the ledger is unsettled.
func (l *Ledger) Settle(ctx context.Context) error {
	_, err := l.settle(ctx, l.dispatch)
	return err
}

func (l *Ledger) settle(ctx context.Context, run func(context.Context, func(context.Context, *tx) error) error) (more bool, err error) {
	var effects *Effects
	err = run(ctx, func(ctx context.Context, t *tx) error {
		effects = &t.effects
		if err := t.lockAdmission(ctx); err != nil {
			return err
		}
		if len(t.set.misfits) > 0 {
			return t.rerouteMisfits(ctx)
		}
		return t.rejectDeleted(ctx)
	})
	return err == nil && effects.Unsettled, err
}

// rejectDeleted goes on through the tasks of deleted Dags, and rejects those that have not started.
func (t *tx) rejectDeleted(ctx context.Context) error {
	if len(t.set.deletedDags) == 0 {
		return nil
	}
	var dags []deletedDag
	// Nothing older than every lane's oldest is unfinished, which spares a walk through the whole history.
	t.sql.Queue(`update plenum.deleted_dag set done_seq = greatest(coalesce(` + store.FirstUnfinished + ` - 1, last_seq), 0) where done_seq < 0`)
	deletedDagTable.Select(t.sql, &dags, `done_seq >= 0 order by dag_id limit $1`, maxStepDags)
	if err := t.sql.Flush(ctx); err != nil {
		return fmt.Errorf("read the deleted Dags: %w", err)
	}
	if len(dags) == 0 {
		clear(t.set.deletedDags)
		return nil
	}

	each := stepTasks / len(dags)
	found := make([][]int64, len(dags))
	for i, dag := range dags {
		postgres.Collect(t.sql.Queue(`select seq from plenum.task where (dag_id, seq) > ($1, $2) and (dag_id, seq) <= ($1, $3)
			order by dag_id, seq limit $4`, dag.id, dag.doneSeq, dag.lastSeq, each), &found[i], postgres.Value)
	}
	if err := t.sql.Flush(ctx); err != nil {
		return fmt.Errorf("find the tasks of deleted Dags: %w", err)
	}
	var seqs []int64
	for i, dag := range dags {
		// The Dag may be made and deleted again meanwhile, and then has another last_seq.
		const same = ` where dag_id = $1 and last_seq = $2`
		if seqs = append(seqs, found[i]...); len(found[i]) == each {
			t.sql.Queue(`update plenum.deleted_dag set done_seq = $3`+same, dag.id, dag.lastSeq, found[i][each-1])
		} else {
			t.sql.Queue(`delete from plenum.deleted_dag`+same, dag.id, dag.lastSeq)
			delete(t.set.deletedDags, dag.id)
			t.changed.deletedDags = true
		}
	}
	unstarted, _, err := t.takeBack(ctx, seqs)
	for _, task := range unstarted {
		t.reject(task, router.RejectUnknownDag(task.DagID))
	}
	return err
}

// rerouteMisfits routes again the waiting tasks that their lanes can no longer take.
func (t *tx) rerouteMisfits(ctx context.Context) error {
	left := stepTasks
	for l := range t.set.misfits {
		if left <= 0 {
			break
		}
		// The widest task that still fits. It is -1 if the lane takes none at all.
		widest := sort.Search(l.Widest+1, func(slots int) bool { return !t.catalog.Fits(l.Lane, slots) }) - 1
		t.trimFronts([]*lane{l})
		seqs, err := postgres.Fetch(ctx, t.sql, postgres.Value[int64], `select unnest(seqs) from (select seqs from plenum.waiting
			where lane = $1 and (rank, last_seq) >= ($2, $3) and slots > $4 order by rank, last_seq) wide limit $5`,
			l.id, l.front.rank, l.front.seq, widest, left)
		if err != nil {
			return fmt.Errorf("find tasks that no longer fit: %w", err)
		}
		if err := t.rerouteWaiting(ctx, seqs); err != nil {
			return err
		}
		if len(seqs) < left {
			t.changeLane(l)
			l.Widest = max(widest, 0)
			delete(t.set.misfits, l)
		}
		const costOfALane = 20 // In tasks, for its round trips.
		left -= max(len(seqs), costOfALane)
	}
	return nil
}

func (t *tx) rerouteWaiting(ctx context.Context, seqs []int64) error {
	misfits, _, err := t.takeBack(ctx, seqs)
	if err != nil {
		return err
	}
	var moved []task
	for _, task := range misfits {
		if route := t.catalog.Place(task.Team, task.Pool, task.poolSlots, task.askedExecutor); route.Rejection != nil {
			t.reject(task, route.Rejection)
		} else {
			t.reroute(&task, route)
			moved = append(moved, task)
		}
	}
	return t.reinsert(ctx, moved, func(int) time.Time { return t.now })
}
