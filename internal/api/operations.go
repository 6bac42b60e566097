package api

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// Operation selects the tasks to cancel or replay: one by its id, or all that
// fit the other fields, of which there must be at least one.
type Operation struct {
	ID string `json:"id,omitempty"`
	TaskSelection
	Limit int `json:"limit,omitempty" minimum:"0" doc:"The most tasks to take. 0 is all."`
}

// Cancelled counts what a cancel did.
type Cancelled struct {
	Cancelled int `json:"cancelled" doc:"Tasks that had not started."`
	Stopping  int `json:"stopping" doc:"Running tasks, which keep their slots until their workers have stopped them."`
}

// Replayed counts what a replay did.
type Replayed struct {
	Accepted int `json:"accepted"`
	Rejected int `json:"rejected" doc:"Tasks that were rejected again."`
	Skipped  int `json:"skipped" doc:"Tasks whose message was at fault, and must be sent again, or whose Dag has gone to another team or is still being deleted."`
}

var editTasks = access.TaskInstances.Can(access.Edit)

func (s *server) operationRoutes() {
	register(s, route{id: "cancel-tasks", pattern: "POST /tasks/cancel", summary: "Cancel waiting or running tasks", needs: anyOf(editTasks)}, s.cancel)
	register(s, route{
		id: "replay-tasks", pattern: "POST /tasks/replay", summary: "Route rejected tasks and asset events afresh",
		needs: needs{anyOf: []access.Permission{editTasks}, notDirect: true},
	}, s.replay)
}

func (s *server) cancel(ctx context.Context, c *call, input *body[Operation]) (total Cancelled, err error) {
	if state := events.State(input.Body.State); state.Final() {
		return total, invalid("tasks that are %s cannot be cancelled", state)
	}
	// The newest first, so that a slot which this frees does not go to the next victim.
	err = s.operate(ctx, c, input.Body, store.TaskFilter{Unfinished: true},
		func(task store.TaskState) error {
			if task.State.Final() && task.State != events.Cancelled {
				return conflict("task %q has already ended: it is %s", task.ID, task.State)
			}
			return nil
		},
		func(tasks []store.TaskState) error {
			cancelled, stopping, err := s.Ledger.Cancel(ctx, seqsOf(tasks))
			total = Cancelled{total.Cancelled + cancelled, total.Stopping + stopping}
			return err
		})
	return total, err
}

func (s *server) replay(ctx context.Context, c *call, input *body[Operation]) (total Replayed, err error) {
	if state := events.State(input.Body.State); state != "" && state != events.Rejected {
		return total, invalid("only rejected tasks can be replayed: retrying a task that is %s is the scheduler's decision", state)
	}
	err = s.operate(ctx, c, input.Body, store.TaskFilter{State: events.Rejected, Page: store.Page{OldestFirst: true}},
		func(task store.TaskState) error {
			switch {
			case task.State != events.Rejected:
				return conflict("task %q is %s, and only rejected tasks can be replayed", task.ID, task.State)
			case task.Unreadable:
				return conflict("task %q cannot be replayed, since its message was at fault (%s): send a mended one", task.ID, task.Message)
			}
			return c.mayReroute(task)
		},
		func(tasks []store.TaskState) error {
			allowed := slices.DeleteFunc(slices.Clone(tasks), func(task store.TaskState) bool { return c.mayReroute(task) != nil })
			accepted, rejected, err := s.replayTasks(ctx, allowed)
			total = Replayed{total.Accepted + accepted, total.Rejected + rejected, total.Skipped + len(tasks) - accepted - rejected}
			return err
		})
	return total, err
}

// replayTasks replays tasks, and then the asset events among them.
func (s *server) replayTasks(ctx context.Context, tasks []store.TaskState) (accepted, rejected int, err error) {
	if accepted, rejected, err = s.Ledger.Replay(ctx, seqsOf(tasks)); err != nil {
		return 0, 0, err
	}
	assetEvents := slices.DeleteFunc(tasks, func(task store.TaskState) bool { return task.Kind != events.KindAssetEvent })
	acceptedEvents, rejectedEvents, err := s.Ledger.ReplayEvents(ctx, seqsOf(assetEvents))
	return accepted + acceptedEvents, rejected + rejectedEvents, err
}

// mayReroute keeps a replay from starting work in a team that has since got the Dag.
func (c *call) mayReroute(task store.TaskState) error {
	it := taskThing(task)
	if now := c.DagTarget(task.DagID); !now.Unowned {
		it.target = now
	}
	return c.require(editTasks, it)
}

func seqsOf(tasks []store.TaskState) []int64 {
	seqs := make([]int64, len(tasks))
	for i, task := range tasks {
		seqs[i] = task.Seq
	}
	return seqs
}

// operate applies an operation to the one task that it names, if check allows,
// or to those that it selects among the eligible, a page at a time.
func (s *server) operate(ctx context.Context, c *call, operation Operation, eligible store.TaskFilter,
	check func(store.TaskState) error, apply func([]store.TaskState) error,
) error {
	filter := operation.filter(c.Reach(editTasks))
	if operation.ID != "" {
		filter.ID, filter.Within = operation.ID, nil
		task, err := s.findTask(ctx, c, editTasks, filter)
		if err != nil {
			return err
		}
		if err := cmp.Or(c.require(editTasks, taskThing(task)), check(task)); err != nil {
			return err
		}
		return s.applyAndLog(ctx, c, []store.TaskState{task}, apply)
	}
	if operation.TaskSelection == (TaskSelection{}) {
		return invalid("give a task's id, or at least one filter")
	}

	// What arrives from now on is left alone. Otherwise this need never end.
	newest, err := s.Store.Tasks(ctx, store.TaskFilter{Page: store.Page{Limit: 1}})
	if err != nil || len(newest) == 0 {
		return err
	}
	filter.Until, filter.Unfinished, filter.Page = newest[0].Seq, eligible.Unfinished, eligible.Page
	filter.State = cmp.Or(filter.State, eligible.State)
	for left := cmp.Or(operation.Limit, math.MaxInt); left > 0; left -= filter.Limit {
		filter.Limit = min(left, 1000)
		tasks, err := s.Store.Tasks(ctx, filter)
		if err != nil || len(tasks) == 0 {
			return err
		}
		if err := s.applyAndLog(ctx, c, tasks, apply); err != nil {
			return err
		}
		filter.After = tasks[len(tasks)-1].Seq
	}
	return nil
}

func (s *server) applyAndLog(ctx context.Context, c *call, tasks []store.TaskState, apply func([]store.TaskState) error) error {
	byTeam := map[events.Team][]store.TaskState{}
	for _, task := range tasks {
		byTeam[task.Team] = append(byTeam[task.Team], task)
	}
	if err := apply(tasks); err != nil {
		return err
	}
	var entries []store.Audit
	for team, own := range byTeam {
		detail := fmt.Sprintf("task %q of Dag %q", own[0].ID, own[0].DagID)
		if len(own) > 1 {
			detail += fmt.Sprintf(" and %d more", len(own)-1)
		}
		entries = append(entries, c.entry("task "+own[0].ID, team, detail))
	}
	// It is done, and must be on record even if the caller has hung up.
	return s.Store.Audit(context.WithoutCancel(ctx), entries...)
}
