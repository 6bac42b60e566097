package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

// Task is a row of task.
type Task struct {
	Seq int64
	events.Work
	PoolSlots      int
	PriorityWeight int64
	// Resolved says that the team is known.
	Resolved bool
	// Unreadable says that the message itself was at fault.
	Unreadable bool
	// Retired says that the Dag id has since gone to another team.
	Retired bool
	// Payload is nil unless it was asked for.
	Payload []byte

	asked       asked
	revision    int
	payloadSize int64
}

// asked is what a message asked for, before routing.
type asked struct {
	pool, executor, bundle string
	team                   events.Team
}

const taskColumns = `task.seq, task.id, task.kind, task.dag_id, task.run_id, task.task_id, task.map_index, task.try_number,
	task.team, task.pool, task.executor, task.executor_team, task.pool_slots, task.priority_weight,
	task.resolved, task.unreadable, task.retired, task.asked_pool, task.asked_executor, task.asked_bundle, task.asked_team,
	task.revision, coalesce(octet_length(task.payload), 0)`

func (t *Task) fields() []any {
	return []any{
		&t.Seq, &t.ID, text(&t.Kind), &t.DagID, &t.RunID, &t.TaskID, &t.MapIndex, &t.TryNumber,
		text(&t.Team), &t.Pool, &t.Executor, text(&t.ExecutorTeam), &t.PoolSlots, &t.PriorityWeight,
		&t.Resolved, &t.Unreadable, &t.Retired, &t.asked.pool, &t.asked.executor, &t.asked.bundle, text(&t.asked.team),
		&t.revision, &t.payloadSize,
	}
}

// NewTask makes the row for a message that has just been routed.
func NewTask(seq int64, routed *router.RoutedTask) Task {
	task := Task{
		Seq: seq, Work: routed.Work(), PoolSlots: routed.PoolSlots, PriorityWeight: *routed.PriorityWeight,
		Resolved: routed.Route.Resolved, Unreadable: routed.Unreadable,
		Payload: routed.Payload, payloadSize: int64(len(routed.Payload)),
		asked:    asked{pool: routed.Pool, executor: routed.Executor, bundle: routed.BundleName, team: routed.TeamName},
		revision: 1,
	}
	if task.Unreadable {
		// Its rejection must be older news than anything about a mended message.
		task.revision -= 2
	}
	return task
}

// Message returns the task as it was sent, without its payload.
func (t *Task) Message() events.Task {
	return events.Task{
		ID: t.ID, Kind: t.Kind, DagID: t.DagID, RunID: t.RunID, TaskID: t.TaskID,
		MapIndex: &t.MapIndex, TryNumber: t.TryNumber, PoolSlots: t.PoolSlots, PriorityWeight: &t.PriorityWeight,
		Pool: t.asked.pool, Executor: t.asked.executor, BundleName: t.asked.bundle, TeamName: t.asked.team,
	}
}

// Lane is where the task waits, or would.
func (t *Task) Lane() router.Lane {
	return router.Lane{Team: t.Team, Pool: t.Pool, Queue: router.Queue{Team: t.ExecutorTeam, Executor: t.Executor}}
}

// Outcome announces the task in a state.
func (t *Task) Outcome(state events.State, reason events.Reason, message string) events.Outcome {
	outcome := events.Outcome{Work: t.Work, State: state, Reason: reason, Message: message, Revision: t.revision}
	if state == events.Running {
		outcome.Revision++
	} else if state.Final() {
		outcome.Revision += 2
	}
	return outcome
}

func (t *Task) position() position { return position{rank: ^t.PriorityWeight, seq: t.Seq} }

// size bounds the task's bytes in a reply.
func (t *Task) size() int64 {
	const fieldsAndIDs = 330
	size := fieldsAndIDs + len(t.Team) + len(t.ExecutorTeam)
	// A name has no control characters, so only these two are escaped.
	for _, name := range [...]string{t.ID, t.DagID, t.RunID, t.TaskID, t.Pool, t.Executor} {
		size += len(name) + strings.Count(name, `"`) + strings.Count(name, `\`)
	}
	return t.payloadSize + int64(size)
}

// TakeArrivals returns the first of count numbers in the order of arrival. It is
// for a turn that holds the intake lock.
func (t *Turn) TakeArrivals(count int) (first int64) {
	first = t.arrived + 1
	t.arrived += int64(count)
	t.queue(`select setval('plenum.arrival', $1)`, t.arrived)
	return first
}

const recordedColumns = `id, kind, dag_id, run_id, task_id, map_index, try_number, team, pool, executor, executor_team,
	pool_slots, priority_weight, resolved, unreadable, asked_pool, asked_executor, asked_bundle, asked_team,
	revision, payload, seq, received_at`

// Record adds numbered tasks to the ledger in order, and clears the Seq of each
// that was sent before. A caller that goes straight on to [Turn.LockAdmission] saves
// a round trip by saying so.
func (t *Turn) Record(ctx context.Context, tasks []Task, thenAdmit bool) error {
	if len(tasks) == 0 {
		return nil
	}
	if copied, err := t.copyTasks(ctx, tasks); err != nil {
		return fmt.Errorf("record tasks: %w", err)
	} else if copied {
		return nil
	}
	var fresh []int64
	collect(t.queue(`insert into plenum.task (`+recordedColumns+`)
		select *, $23::timestamptz from (select unnest($1::text[]), unnest($2::text[]), unnest($3::text[]), unnest($4::text[]),
			unnest($5::text[]), unnest($6::int[]), unnest($7::int[]), unnest($8::text[]), unnest($9::text[]), unnest($10::text[]),
			unnest($11::text[]), unnest($12::int[]), unnest($13::bigint[]), unnest($14::bool[]), unnest($15::bool[]), unnest($16::text[]),
			unnest($17::text[]), unnest($18::text[]), unnest($19::text[]), unnest($20::int[]), unnest($21::bytea[]), unnest($22::bigint[]))
			sent (id, kind, dag_id, run_id, task_id, map_index, try_number, team, pool, executor, executor_team,
			pool_slots, priority_weight, resolved, unreadable, asked_pool, asked_executor, asked_bundle, asked_team,
			revision, payload, seq)
		where not unreadable or kind = 'asset_event' or (select true from plenum.task where task.id = sent.id and task.dag_id = sent.dag_id
			and not task.retired and task.kind <> 'asset_event' limit 1) is null
		on conflict (id, dag_id, unreadable, (kind = 'asset_event')) where not retired do nothing
		returning seq`, append(taskArrays(tasks), t.Now)...), &fresh, itself[int64])
	if thenAdmit && !t.locking {
		t.queueLock()
	}
	if err := t.flush(ctx); err != nil {
		return fmt.Errorf("record tasks: %w", err)
	}
	if len(fresh) < len(tasks) {
		t.store.repeatedAt.Store(t.Now.UnixMicro())
	}
	clearRepeats(tasks, fresh, func(task *Task) *int64 { return &task.Seq })
	return nil
}

// clearRepeats sets to 0 the seq of each row that an insert did not return.
func clearRepeats[T any](rows []T, inserted []int64, seqOf func(*T) *int64) {
	slices.Sort(inserted)
	for i := range rows {
		if _, found := slices.BinarySearch(inserted, *seqOf(&rows[i])); !found {
			*seqOf(&rows[i]) = 0
		}
	}
}

func taskArrays(tasks []Task) []any {
	return []any{
		column(tasks, func(t *Task) string { return t.ID }),
		column(tasks, func(t *Task) string { return string(t.Kind) }),
		column(tasks, func(t *Task) string { return t.DagID }),
		column(tasks, func(t *Task) string { return t.RunID }),
		column(tasks, func(t *Task) string { return t.TaskID }),
		column(tasks, func(t *Task) int64 { return int64(t.MapIndex) }),
		column(tasks, func(t *Task) int64 { return int64(t.TryNumber) }),
		column(tasks, func(t *Task) string { return string(t.Team) }),
		column(tasks, func(t *Task) string { return t.Pool }),
		column(tasks, func(t *Task) string { return t.Executor }),
		column(tasks, func(t *Task) string { return string(t.ExecutorTeam) }),
		column(tasks, func(t *Task) int64 { return int64(t.PoolSlots) }),
		column(tasks, func(t *Task) int64 { return t.PriorityWeight }),
		column(tasks, func(t *Task) bool { return t.Resolved }),
		column(tasks, func(t *Task) bool { return t.Unreadable }),
		column(tasks, func(t *Task) string { return t.asked.pool }),
		column(tasks, func(t *Task) string { return t.asked.executor }),
		column(tasks, func(t *Task) string { return t.asked.bundle }),
		column(tasks, func(t *Task) string { return string(t.asked.team) }),
		column(tasks, func(t *Task) int64 { return int64(t.revision) }),
		column(tasks, func(t *Task) []byte { return t.Payload }),
		column(tasks, func(t *Task) int64 { return t.Seq }),
	}
}

// Tasks reads tasks in their order of arrival.
func (t *Turn) Tasks(ctx context.Context, seqs []int64) ([]Task, error) {
	return t.readTasks(ctx, `null::bytea`, seqs)
}

// TasksWithPayloads is like [Turn.Tasks], with payloads.
func (t *Turn) TasksWithPayloads(ctx context.Context, seqs []int64) ([]Task, error) {
	return t.readTasks(ctx, `payload`, seqs)
}

func (t *Turn) readTasks(ctx context.Context, payload string, seqs []int64) ([]Task, error) {
	if len(seqs) == 0 {
		return nil, nil
	}
	tasks, err := fetch(ctx, t.transaction, func(task *Task) []any { return append(task.fields(), &task.Payload) },
		`select `+taskColumns+`, `+payload+` from plenum.task where seq = any($1) order by seq`, slices.Sorted(slices.Values(seqs)))
	if err != nil {
		return nil, fmt.Errorf("read tasks: %w", err)
	}
	return tasks, nil
}
