package store

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/router"
)

// TaskFilter selects tasks. Empty fields select all.
type TaskFilter struct {
	Page
	// Within confines the list to what is in every one of these.
	Within []access.Reach
	// IDs selects the tasks that have any of these ids, if it is not nil.
	IDs []string
	// Until leaves out tasks that arrived after this one.
	Until int64
	// Team points at the empty name to select global work.
	Team                     *events.Team
	ID, DagID, RunID, TaskID string
	Pool                     string
	State                    events.State
	// Reason selects among final states only: a wait's reason is not stored.
	Reason events.Reason
	// Unfinished selects tasks that wait or hold slots.
	Unfinished  bool
	WithPayload bool
}

// TaskState is a task and where it stands.
type TaskState struct {
	Seq int64
	// Outcome has no reason for a task that waits, since that is not stored.
	events.Outcome
	PoolSlots      int
	PriorityWeight int64
	// Resolved says that the team is known, and Unreadable that the message itself was at fault.
	Resolved, Unreadable bool
	// Payload is nil unless it was asked for.
	Payload []byte

	ReceivedAt time.Time
	StartedAt  *time.Time
	EndedAt    *time.Time
	// Worker is the name of the worker that runs or ran it.
	Worker string
	// Cancelling says that its worker is being told to stop it.
	Cancelling bool
}

// Lane is where the task waits, or would.
func (t *TaskState) Lane() router.Lane {
	return router.Lane{Team: t.Team, Pool: t.Pool, Queue: router.Queue{Team: t.ExecutorTeam, Executor: t.Executor}}
}

// Candidate is the task as admission sees it.
func (t *TaskState) Candidate() router.Candidate {
	return router.Candidate{Seq: t.Seq, Priority: t.PriorityWeight, Slots: t.PoolSlots}
}

// Revision is the revision of a task in a state, given the one in its row.
func Revision(stored int, state events.State) int {
	switch {
	case state == events.Running:
		return stored + 1
	case state.Final():
		return stored + 2
	}
	return stored
}

// Tasks lists tasks.
func (s *Store) Tasks(ctx context.Context, filter TaskFilter) (tasks []TaskState, err error) {
	payload := `null::bytea`
	if filter.WithPayload {
		payload = `payload`
	}
	where := filter.conditions()
	query := `select seq, id, kind, dag_id, run_id, task_id, map_index, try_number, team, pool, executor, executor_team,
			pool_slots, priority_weight, resolved, unreadable, revision, ` + payload + `, received_at, started_at, ended_at,
			coalesce(state, 'waiting'), coalesce(reason, ''), coalesce(message, ''), coalesce(worker, '')
		from plenum.task left join plenum.outcome using (seq)` + where.page("task.seq", filter.Page)

	err = s.db.Read(ctx, func(ctx context.Context, tx *postgres.Tx) error {
		tasks, err = postgres.Fetch(ctx, tx, func(t *TaskState) []any {
			return []any{
				&t.Seq, &t.ID, (*string)(&t.Kind), &t.DagID, &t.RunID, &t.TaskID, &t.MapIndex, &t.TryNumber,
				(*string)(&t.Team), &t.Pool, &t.Executor, (*string)(&t.ExecutorTeam),
				&t.PoolSlots, &t.PriorityWeight, &t.Resolved, &t.Unreadable, &t.Revision, &t.Payload, &t.ReceivedAt, &t.StartedAt, &t.EndedAt,
				(*string)(&t.State), (*string)(&t.Reason), &t.Message, &t.Worker,
			}
		}, query, where.args...)
		if err == nil {
			queueLeases(tx, tasks)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("list tasks: %w", err)
	}
	for i := range tasks {
		tasks[i].Revision = Revision(tasks[i].Revision, tasks[i].State)
	}
	return tasks, nil
}

// queueLeases has those of the tasks that hold slots filled in as queued or running.
func queueLeases(tx *postgres.Tx, tasks []TaskState) {
	unfinished := map[int64]*TaskState{}
	for i := range tasks {
		if !tasks[i].State.Final() {
			unfinished[tasks[i].Seq] = &tasks[i]
		}
	}
	if len(unfinished) == 0 {
		return
	}
	tx.Queue(`select one, case when worker is null then 'queued' else 'running' end, started_at, cancelled,
			coalesce((select name from plenum.worker where key = lease.worker), '')
		from plenum.lease, unnest(seqs) one where one = any($1)`, slices.Collect(maps.Keys(unfinished))).Query(func(rows pgx.Rows) error {
		var held TaskState
		_, err := pgx.ForEachRow(rows, []any{&held.Seq, (*string)(&held.State), &held.StartedAt, &held.Cancelling, &held.Worker}, func() error {
			task := unfinished[held.Seq]
			task.State, task.StartedAt, task.Cancelling, task.Worker = held.State, held.StartedAt, held.Cancelling, held.Worker
			return nil
		})
		return err
	})
}

// MaxGroupSpan is the most by which the seqs in one row of the table waiting differ.
// It is part of the stored format.
const MaxGroupSpan = 4096

// FirstUnfinished is SQL for a seq that is no greater than that of any unfinished
// task, or null if there is none. It keeps a search out of the history.
var FirstUnfinished = fmt.Sprintf(`least((select min(seq) from plenum.lease),
	(select min((select min(last_seq) from plenum.waiting where waiting.lane = lane.id)) - %d from plenum.lane))`, MaxGroupSpan)

func (f TaskFilter) conditions() *conditions {
	where := &conditions{}
	for _, reach := range f.Within {
		where.add(where.within(reach, owner{"task.team", "task.dag_id", "task.resolved", "not task.retired"}))
	}
	if f.IDs != nil {
		where.add("task.id = any(?) and not task.retired", f.IDs)
	}
	if f.Until > 0 {
		where.add("task.seq <= ?", f.Until)
	}
	if f.Team != nil {
		where.add("task.team = ? and task.resolved", string(*f.Team))
	}
	if f.ID != "" {
		where.add("task.id = ? and not task.retired", f.ID)
	}
	where.equal("task.dag_id", f.DagID)
	if f.DagID != "" && f.Team == nil {
		where.add("not task.retired") // An id alone means the Dag that has it now.
	}
	where.equal("task.run_id", f.RunID)
	where.equal("task.task_id", f.TaskID)
	where.equal("task.pool", f.Pool)
	where.equal("outcome.reason", string(f.Reason))

	if f.Unfinished || f.State == events.Waiting {
		where.add(`outcome.seq is null and task.seq >= ` + FirstUnfinished)
	}
	switch f.State {
	case "":
	case events.Waiting:
		// Waiting is the absence of an outcome and of a lease.
		where.add(`task.seq not in (select unnest(seqs) from plenum.lease)
			and task.seq <= (select max((select max(last_seq) from plenum.waiting where waiting.lane = lane.id)) from plenum.lane)`)
	case events.Queued:
		where.add(`task.seq = any(array(select unnest(seqs) from plenum.lease where worker is null))`)
	case events.Running:
		where.add(`task.seq = any(array(select unnest(seqs) from plenum.lease where worker is not null))`)
	default:
		where.equal("outcome.state", string(f.State))
	}
	return where
}

// Ahead counts the waiting tasks of a task's team that go before it.
func (s *Store) Ahead(ctx context.Context, task *TaskState) (int64, error) {
	// Callbacks, whose lanes have no pool, go before all tasks. A row's tasks that sort
	// before its lane's front have left the lane.
	ahead, err := list(ctx, s, postgres.Value[int64], `select coalesce(sum(case when (pool = '') = $2
			then (select sum(greatest(0, case when rank < $3 then cardinality(seqs) else width_bucket($4 - 1, seqs) end
					- case when rank = front_rank then width_bucket(front_seq - 1, seqs) else 0 end))
				from plenum.waiting where waiting.lane = lane.id
					and (rank, last_seq) >= (front_rank, front_seq) and (rank, last_seq) < ($3::bigint, $4::bigint + $5))
			else waiting end), 0)::bigint
		from plenum.lane where team = $1 and (pool = '' or not $2)`,
		string(task.Team), task.Pool == "", ^task.PriorityWeight, task.Seq, MaxGroupSpan)
	if err != nil {
		return 0, fmt.Errorf("count the tasks ahead: %w", err)
	}
	return ahead[0], nil
}
