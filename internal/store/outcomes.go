package store

import (
	"context"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

// Ending is a task's final state.
type Ending struct {
	Task
	State   events.State
	Reason  events.Reason
	Message string
	// StartedAt and Worker, a name, are unset for a task that never ran.
	StartedAt *time.Time
	Worker    string
}

const outcomeColumns = `seq, state, reason, message, started_at, worker, ended_at`

// Finish records final states, of tasks that neither wait nor hold slots any more.
// Postgres writes a large number of them while the caller goes on, so the endings
// must not change afterwards.
func (t *Turn) Finish(ctx context.Context, endings []Ending) error {
	switch {
	case len(endings) == 0:
		return nil
	case len(endings) >= leastCopied:
		t.saveLeases()
		return t.copyEndings(ctx, endings)
	}
	t.queue(`insert into plenum.outcome (`+outcomeColumns+`)
		select unnest($1::bigint[]), unnest($2::text[]), unnest($3::text[]), unnest($4::text[]), unnest($5::timestamptz[]), unnest($6::text[]), $7`,
		column(endings, func(e *Ending) int64 { return e.Seq }),
		column(endings, func(e *Ending) string { return string(e.State) }),
		column(endings, func(e *Ending) string { return string(e.Reason) }),
		column(endings, func(e *Ending) string { return e.Message }),
		column(endings, func(e *Ending) *time.Time { return e.StartedAt }),
		column(endings, func(e *Ending) string { return e.Worker }),
		t.Now)
	return nil
}

// Reopen takes back the rejections of those tasks that can be replayed, and
// returns the tasks in their order of arrival. The caller must give each a new
// route with [Turn.Reroute], or [Turn.Forget] it.
func (t *Turn) Reopen(ctx context.Context, seqs []int64) ([]Task, error) {
	reopened, err := fetch(ctx, t.transaction, itself[int64], `
		delete from plenum.outcome where seq = any($1) and state || '' = 'rejected'
			and (select not unreadable and not retired from plenum.task where task.seq = outcome.seq)
		returning seq`, seqs)
	if err != nil {
		return nil, fmt.Errorf("reopen rejected tasks: %w", err)
	}
	return t.Tasks(ctx, reopened)
}

// Reroute gives a task that is in no lane a new route, and a revision above any
// that it has had.
func (t *Turn) Reroute(task *Task, route router.Route) {
	task.Team, task.Pool, task.Resolved = route.Team, route.Pool, route.Resolved
	task.ExecutorTeam, task.Executor = route.Queue.Team, route.Queue.Executor
	task.revision += 3
	t.queue(`update plenum.task set team = $2, pool = $3, resolved = $4, executor_team = $5, executor = $6, revision = $7 where seq = $1`,
		task.Seq, string(task.Team), task.Pool, task.Resolved, string(task.ExecutorTeam), task.Executor, task.revision)
}

// Forget removes the record of a rejected asset event that has now been accepted.
func (t *Turn) Forget(seq int64) {
	t.queue(`delete from plenum.task where seq = $1`, seq)
	t.queue(`delete from plenum.asset_event where seq = $1`, seq)
}

// Unfinished returns up to limit of the waiting and queued tasks of a Dag that
// arrived after the given one.
func (t *Turn) Unfinished(ctx context.Context, dagID string, after int64, limit int) ([]Task, error) {
	t.saveWaiting()
	t.saveLeases()
	// Nothing older than every lane's oldest can be waiting, which spares a walk
	// through the Dag's whole history.
	tasks, err := fetch(ctx, t.transaction, (*Task).fields, `
		select `+taskColumns+` from plenum.task
		where dag_id = $1 and seq > $2 and seq >= least(
				(select min(seq) from plenum.lease where worker is null),
				(select min((select min(seq) from plenum.waiting where waiting.lane = lane.id)) from plenum.lane))
			and (select true from plenum.outcome where outcome.seq = task.seq) is null
		order by dag_id, seq limit $3`, dagID, after, limit)
	if err != nil {
		return nil, fmt.Errorf("find a Dag's unfinished tasks: %w", err)
	}
	return tasks, nil
}

// Retire sets aside what other teams did under these Dag ids, so that their new
// owners neither see it nor have their work dropped as a repeat of it.
func (t *Turn) Retire(owners map[string]events.Team) {
	for dagID, team := range owners {
		t.queue(`update plenum.task set retired = true where dag_id = $1 and team <> $2 and resolved and not retired`, dagID, string(team))
		t.queue(`update plenum.asset_event set retired = true where source = 'dag:' || $1 and team <> $2 and reason = '' and not retired`,
			dagID, string(team))
	}
}
