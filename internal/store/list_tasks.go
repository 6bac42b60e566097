package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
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
	Task
	State      events.State
	Reason     events.Reason
	Message    string
	ReceivedAt time.Time
	StartedAt  *time.Time
	EndedAt    *time.Time
	// Worker is the name of the worker that runs or ran it.
	Worker string
	// Cancelling says that its worker is being told to stop it.
	Cancelling bool
}

// Candidate is the task as admission sees it.
func (t *Task) Candidate() router.Candidate {
	return router.Candidate{Seq: t.Seq, Priority: t.PriorityWeight, Slots: t.PoolSlots}
}

// Tasks lists tasks. If any is waiting it also returns the ledger's status at the
// same moment, from which the reasons follow.
func (s *Store) Tasks(ctx context.Context, filter TaskFilter) (tasks []TaskState, status *Status, err error) {
	payload := `null::bytea`
	if filter.WithPayload {
		payload = `task.payload`
	}
	where := filter.conditions()
	query := `select ` + taskColumns + `, ` + payload + `,
			coalesce(outcome.state, case when lease.seq is null then 'waiting' when lease.worker is null then 'queued' else 'running' end),
			coalesce(outcome.reason, ''), coalesce(outcome.message, ''),
			task.received_at, coalesce(outcome.started_at, lease.started_at), outcome.ended_at,
			coalesce(outcome.worker, (select name from plenum.worker where key = lease.worker), ''), coalesce(lease.cancelled, false)
		from plenum.task left join plenum.outcome using (seq)
			left join lateral (select * from plenum.lease where outcome.seq is null and ` + hasLease + ` limit 1) lease on true` + where.page("task.seq", filter.Page)

	err = s.read(ctx, func(tx *transaction) error {
		tasks, err = fetch(ctx, tx, func(t *TaskState) []any {
			return append(t.fields(), &t.Payload, text(&t.State), text(&t.Reason), &t.Message,
				&t.ReceivedAt, &t.StartedAt, &t.EndedAt, &t.Worker, &t.Cancelling)
		}, query, where.args...)
		if err == nil && slices.ContainsFunc(tasks, func(t TaskState) bool { return t.State == events.Waiting }) {
			status, err = s.status(ctx, tx)
		}
		return err
	})
	if err != nil {
		return nil, nil, fmt.Errorf("list tasks: %w", err)
	}
	return tasks, status, nil
}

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

	// Waiting is the absence of other rows. The bounds keep the search for it out
	// of the history on either side.
	const (
		firstWaiting = `(select min((select min(seq) from plenum.waiting where waiting.lane = lane.id)) from plenum.lane)`
		lastWaiting  = `(select max((select max(seq) from plenum.waiting where waiting.lane = lane.id)) from plenum.lane)`
	)
	if f.Unfinished {
		where.add(`outcome.seq is null and task.seq >= least(` + firstWaiting + `, (select min(seq) from plenum.lease))`)
	}
	switch f.State {
	case "":
	case events.Waiting:
		// Told "lease.seq is null", Postgres would expect one row, and sort the whole backlog for a page.
		where.add(`outcome.seq is null and not exists (select from plenum.lease where `+hasLease+`)
			and task.seq between `+firstWaiting+` and `+lastWaiting+` + ?`, groupSpan)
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
func (s *Store) Ahead(ctx context.Context, task *Task) (ahead int64, err error) {
	at := task.position()
	err = s.read(ctx, func(tx *transaction) error {
		// Callbacks, whose lanes have no pool, go before all tasks.
		scan(tx.queue(`select coalesce(sum(case when (pool = '') = $2
				then (select sum(case when rank < $3 then cardinality(seqs) else width_bucket($4 - 1, seqs) end)
					from plenum.waiting where waiting.lane = lane.id and (rank, seq) < ($3::bigint, $4::bigint))
				else waiting end), 0)::bigint
			from plenum.lane where team = $1 and (pool = '' or not $2)`, string(task.Team), task.Pool == "", at.rank, at.seq), &ahead)
		return nil
	})
	if err != nil {
		return 0, fmt.Errorf("count the tasks ahead: %w", err)
	}
	return ahead, nil
}
