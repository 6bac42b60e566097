package ledger

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// task is a row of task. Ordinary progress never rewrites it: a task's state is which of
// waiting, lease and outcome has its seq.
type task struct {
	seq        int64
	receivedAt time.Time
	events.Work
	poolSlots int
	priority  int64
	// resolved says that the team is known, and unreadable that the message itself was at fault.
	resolved, unreadable bool
	// The message asked for these, and a replay routes it afresh from them.
	askedPool, askedExecutor, askedBundle string
	askedTeam                             events.Team
	// revision is the one while it waits or is queued.
	revision int
	// payload is nil unless it was asked for, while payloadSize is always set.
	payload     []byte
	payloadSize int
}

// taskColumns are all that is stored of a task but its payload.
var taskColumns = []postgres.Column[task]{
	postgres.Bigint("seq", func(t *task) *int64 { return &t.seq }),
	postgres.Time("received_at", func(t *task) *time.Time { return &t.receivedAt }),
	postgres.Text("id", func(t *task) *string { return &t.ID }),
	postgres.Text("kind", func(t *task) *string { return (*string)(&t.Kind) }),
	postgres.Text("dag_id", func(t *task) *string { return &t.DagID }),
	postgres.Text("run_id", func(t *task) *string { return &t.RunID }),
	postgres.Text("task_id", func(t *task) *string { return &t.TaskID }),
	postgres.Int("map_index", func(t *task) *int { return &t.MapIndex }),
	postgres.Int("try_number", func(t *task) *int { return &t.TryNumber }),
	postgres.Text("team", func(t *task) *string { return (*string)(&t.Team) }),
	postgres.Text("pool", func(t *task) *string { return &t.Pool }),
	postgres.Text("executor", func(t *task) *string { return &t.Executor }),
	postgres.Text("executor_team", func(t *task) *string { return (*string)(&t.ExecutorTeam) }),
	postgres.Int("pool_slots", func(t *task) *int { return &t.poolSlots }),
	postgres.Bigint("priority_weight", func(t *task) *int64 { return &t.priority }),
	postgres.Bool("resolved", func(t *task) *bool { return &t.resolved }),
	postgres.Bool("unreadable", func(t *task) *bool { return &t.unreadable }),
	postgres.Text("asked_pool", func(t *task) *string { return &t.askedPool }),
	postgres.Text("asked_executor", func(t *task) *string { return &t.askedExecutor }),
	postgres.Text("asked_bundle", func(t *task) *string { return &t.askedBundle }),
	postgres.Text("asked_team", func(t *task) *string { return (*string)(&t.askedTeam) }),
	postgres.Int("revision", func(t *task) *int { return &t.revision }),
}

var (
	taskTableWithoutPayload = postgres.NewTable("task", taskColumns...)
	taskTable               = postgres.NewTable("task", append(taskColumns[:len(taskColumns):len(taskColumns)],
		postgres.Bytes("payload", func(t *task) *[]byte { return &t.payload }))...)
)

// newTask makes the row for a message that has just been routed.
func newTask(seq int64, now time.Time, routed *router.RoutedTask) task {
	t := task{
		seq: seq, receivedAt: now, Work: routed.Work(), poolSlots: routed.PoolSlots, priority: *routed.PriorityWeight,
		resolved: routed.Route.Resolved, unreadable: routed.Unreadable,
		askedPool: routed.Pool, askedExecutor: routed.Executor, askedBundle: routed.BundleName, askedTeam: routed.TeamName,
		revision: 1, payload: routed.Payload, payloadSize: len(routed.Payload),
	}
	if t.unreadable {
		// Its rejection must be older news than anything about a mended message.
		t.revision -= 2
	}
	return t
}

// message returns the task as it was sent, without its payload.
func (t *task) message() events.Task {
	return events.Task{
		ID: t.ID, Kind: t.Kind, DagID: t.DagID, RunID: t.RunID, TaskID: t.TaskID,
		MapIndex: &t.MapIndex, TryNumber: t.TryNumber, PoolSlots: t.poolSlots, PriorityWeight: &t.priority,
		Pool: t.askedPool, Executor: t.askedExecutor, BundleName: t.askedBundle, TeamName: t.askedTeam,
	}
}

// lane is where the task waits, or would.
func (t *task) lane() router.Lane {
	return router.Lane{Team: t.Team, Pool: t.Pool, Queue: router.Queue{Team: t.ExecutorTeam, Executor: t.Executor}}
}

func (t *task) position() position { return position{rank: ^t.priority, seq: t.seq} }

func (t *task) hasPayload() bool { return len(t.payload) == t.payloadSize }

// in announces the task in a state.
func (t *task) in(state events.State, reason events.Reason, message string) events.Outcome {
	return events.Outcome{Work: t.Work, State: state, Reason: reason, Message: message, Revision: store.Revision(t.revision, state)}
}

// size bounds the task's bytes in a reply.
func (t *task) size() int {
	const fieldsAndIDs = 330
	size := fieldsAndIDs + len(t.Team) + len(t.ExecutorTeam) + t.payloadSize
	// A name has no control characters, so only these two are escaped.
	for _, name := range [...]string{t.ID, t.DagID, t.RunID, t.TaskID, t.Pool, t.Executor} {
		size += len(name) + strings.Count(name, `"`) + strings.Count(name, `\`)
	}
	return size
}

// readTasks reads tasks in their order of arrival.
func (t *tx) readTasks(ctx context.Context, seqs []int64, withPayloads bool) ([]task, error) {
	if len(seqs) == 0 {
		return nil, nil
	}
	table := taskTableWithoutPayload
	if withPayloads {
		table = taskTable
	}
	tasks, err := postgres.Fetch(ctx, t.sql, func(row *task) []any { return append(table.Fields(row), &row.payloadSize) },
		`select `+table.Columns+`, coalesce(octet_length(payload), 0) from plenum.task where seq = any($1) order by seq`, seqs)
	if err != nil {
		return nil, fmt.Errorf("read tasks: %w", err)
	}
	return tasks, nil
}

// reroute gives a task that is in no lane a new route, and a revision above any that it has had.
func (t *tx) reroute(task *task, route router.Route) {
	task.Team, task.Pool, task.resolved = route.Team, route.Pool, route.Resolved
	task.ExecutorTeam, task.Executor = route.Queue.Team, route.Queue.Executor
	task.revision += 3
	t.sql.Queue(`update plenum.task set team = $2, pool = $3, resolved = $4, executor_team = $5, executor = $6, revision = $7 where seq = $1`,
		task.seq, string(task.Team), task.Pool, task.resolved, string(task.ExecutorTeam), task.Executor, task.revision)
}
