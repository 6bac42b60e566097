package api

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// Task is a task as the ledger has it.
type Task struct {
	events.Outcome
	PoolSlots      int        `json:"pool_slots"`
	PriorityWeight int64      `json:"priority_weight"`
	ReceivedAt     time.Time  `json:"received_at"`
	StartedAt      *time.Time `json:"started_at"`
	EndedAt        *time.Time `json:"ended_at"`
	Worker         string     `json:"worker"`
	// Payload is shown of a single task, and to Admin alone.
	Payload json.RawMessage `json:"payload,omitempty"`
}

// TaskSelection selects tasks. What is left out selects all.
type TaskSelection struct {
	TeamName string `query:"team_name" json:"team_name,omitempty" doc:"_global selects work that has no team."`
	DagID    string `query:"dag_id" json:"dag_id,omitempty"`
	RunID    string `query:"run_id" json:"run_id,omitempty"`
	TaskID   string `query:"task_id" json:"task_id,omitempty" doc:"The task's name in its Dag, which is not its id."`
	Pool     string `query:"pool" json:"pool,omitempty"`
	State    string `query:"state" json:"state,omitempty" enum:"rejected,waiting,queued,running,success,failed,cancelled"`
	Reason   string `query:"reason" json:"reason,omitempty" enum:"malformed,too_large,unknown_dag,unknown_pool,pool_forbidden,pool_too_small,unknown_executor,backlog_full,task_failed,worker_lost"`
}

type listTasksInput struct {
	TaskSelection
	Paging
}

type taskInput struct {
	ID    string `path:"id"`
	DagID string `query:"dag_id" doc:"Needed if several Dags have a task of this id."`
}

var readTasks = access.TaskInstances.Can(access.Read)

func (s *server) taskRoutes() {
	register(s, route{id: "list-tasks", pattern: "GET /tasks", summary: "List tasks, the newest first", needs: anyOf(readTasks)},
		func(ctx context.Context, c *call, input *listTasksInput) (List[Task], error) {
			filter := input.filter(c.Reach(readTasks))
			filter.Page = input.page()
			rows, waits, err := s.listTasks(ctx, filter)
			return pageOf(input.Paging, rows, func(row store.TaskState) (Task, int64) {
				task, _ := c.showTask(row, waits)
				return task, row.Seq
			}), err
		})

	register(s, route{id: "get-task", pattern: "GET /tasks/{id}", summary: "Get a task", needs: anyOf(readTasks)},
		func(ctx context.Context, c *call, input *taskInput) (Task, error) {
			row, err := s.findTask(ctx, c, readTasks, store.TaskFilter{ID: input.ID, DagID: input.DagID, WithPayload: c.IsAdmin()})
			if err != nil {
				return Task{}, err
			}
			waits, err := s.Ledger.Explain(ctx, row)
			task, _ := c.showTask(row, waits)
			return task, err
		})

	register(s, route{id: "why-task", pattern: "GET /tasks/{id}/why", summary: "Say what holds a task", needs: anyOf(readTasks)}, s.why)
}

func (t TaskSelection) filter(within access.Reach) store.TaskFilter {
	filter := store.TaskFilter{
		Within: []access.Reach{within},
		DagID:  t.DagID, RunID: t.RunID, TaskID: t.TaskID, Pool: t.Pool, State: events.State(t.State), Reason: events.Reason(t.Reason),
	}
	if t.TeamName != "" {
		filter.Team = new(events.TeamOfToken(t.TeamName))
	}
	return filter
}

// listTasks lists tasks, with what holds those that wait.
func (s *server) listTasks(ctx context.Context, filter store.TaskFilter) ([]store.TaskState, map[int64]router.Wait, error) {
	rows, err := s.Store.Tasks(ctx, filter)
	if err != nil {
		return nil, nil, err
	}
	waits, err := s.Ledger.Explain(ctx, rows...)
	return rows, waits, err
}

func (c *call) showTask(row store.TaskState, waits map[int64]router.Wait) (Task, router.Wait) {
	var wait router.Wait
	switch {
	case row.State == events.Waiting:
		wait = c.explain(row, waits[row.Seq])
		row.Reason, row.Message = wait.Reason, wait.Message
	case row.State == events.Queued:
		row.Message = "it has its slots, and a worker is about to claim it"
	case row.Cancelling:
		row.Message = "it is cancelled, and its worker is stopping it"
	}
	return Task{
		Outcome: row.Outcome, PoolSlots: row.PoolSlots, PriorityWeight: row.PriorityWeight,
		ReceivedAt: row.ReceivedAt, StartedAt: row.StartedAt, EndedAt: row.EndedAt, Worker: row.Worker, Payload: row.Payload,
	}, wait
}

func taskThing(row store.TaskState) thing {
	return thing{noun: "task", name: row.ID, target: access.Target{Team: row.Team, DagID: row.DagID, Unowned: !row.Resolved}, exists: true}
}

// findTask finds the one task of an id that the caller may read, or use a permission on.
func (s *server) findTask(ctx context.Context, c *call, permission access.Permission, filter store.TaskFilter) (store.TaskState, error) {
	filter.Limit = 1000
	rows, err := s.Store.Tasks(ctx, filter)
	if len(rows) == filter.Limit { // Other teams' tasks of this id must not crowd it out.
		filter.Within = []access.Reach{c.Reach(permission)}
		rows, err = s.Store.Tasks(ctx, filter)
	}
	if err != nil {
		return store.TaskState{}, err
	}
	// The newest comes first, and so a mended message before the one that it mends.
	var found store.TaskState
	var dagIDs []string
	err = c.see(access.TaskInstances, thing{noun: "task", name: filter.ID})
	for _, row := range rows {
		if hidden := c.see(access.TaskInstances, taskThing(row)); hidden != nil && !c.May(permission, taskThing(row).target) {
			err = hidden
		} else if dagIDs = append(dagIDs, row.DagID); found.Seq == 0 {
			found = row
		}
	}
	slices.Sort(dagIDs)
	switch dagIDs = slices.Compact(dagIDs); {
	case len(dagIDs) == 0:
		return found, err
	case len(dagIDs) > 1:
		return found, conflict("several Dags have a task %q: give the Dag id, one of %s", filter.ID, strings.Join(dagIDs[:min(len(dagIDs), 10)], ", "))
	}
	return found, nil
}
