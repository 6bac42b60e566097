package console

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
)

type tasksView struct {
	Tasks    paged[api.Task]
	Teams    []events.Team
	States   []events.State
	Reasons  []events.Reason
	Filtered bool
	// MayCancel and MayReplay are about all that the filters select.
	MayCancel, MayReplay bool
}

// selection is the filters in the page's URL, which has the API's names for them.
func (v *visit) selection() api.TaskSelection {
	return api.TaskSelection{
		TeamName: v.Query("team_name"), DagID: v.Query("dag_id"), RunID: v.Query("run_id"),
		Pool: v.Query("pool"), State: v.Query("state"), Reason: v.Query("reason"),
	}
}

func loadTasks(v *visit) any {
	s := v.selection()
	view := tasksView{
		Tasks: newest[api.Task](v, "/tasks", "team_name", s.TeamName, "dag_id", s.DagID, "run_id", s.RunID, "pool", s.Pool, "state", s.State, "reason", s.Reason),
		Teams: teamNames(v), Filtered: s != api.TaskSelection{},
		States: []events.State{events.Waiting, events.Queued, events.Running, events.Success, events.Failed, events.Rejected, events.Cancelled},
		Reasons: []events.Reason{
			events.TaskFailed, events.WorkerLost, events.UnknownDag, events.UnknownPool, events.PoolForbidden, events.PoolTooSmall,
			events.UnknownExecutor, events.BacklogFull, events.Malformed, events.TooLarge,
		},
	}
	switch state := events.State(s.State); {
	case state == events.Rejected:
		view.MayReplay = !v.Direct() && editsAny(v, view.Tasks.Items...)
	case state != "" && !state.Final():
		view.MayCancel = editsAny(v, view.Tasks.Items...)
	}
	return view
}

// editsAny reports whether the visitor may cancel or replay one of the tasks. A
// task stays its team's when its Dag is deleted, so either can give the right.
func editsAny(v *visit, tasks ...api.Task) bool {
	if !v.May.EditTasks {
		return false
	}
	edit, allowed := access.TaskInstances.Can(access.Edit), make([]bool, 2*len(tasks))
	var questions []question
	for i, task := range tasks {
		questions = append(questions, inTeam(&allowed[2*i], edit, task.Team))
		if task.DagID != "" {
			questions = append(questions, onDag(&allowed[2*i+1], edit, task.DagID))
		}
	}
	v.ask(questions...)
	return slices.Contains(allowed, true)
}

func cancelSelection(v *visit) notice { return cancel(v, api.Operation{TaskSelection: v.selection()}) }

func replaySelection(v *visit) notice { return replay(v, api.Operation{TaskSelection: v.selection()}) }

func cancel(v *visit, operation api.Operation) notice {
	done := send[api.Cancelled](v, http.MethodPost, "/tasks/cancel", operation)
	n := notice{Text: fmt.Sprintf("Cancelled %s.", plural(done.Cancelled+done.Stopping, "task"))}
	if done.Stopping > 0 {
		n.Text += " What was running keeps its slots until its worker has stopped it."
	}
	return n
}

func replay(v *visit, operation api.Operation) (n notice) {
	done := send[api.Replayed](v, http.MethodPost, "/tasks/replay", operation)
	if done.Accepted > 0 || done == (api.Replayed{}) {
		n.Text = fmt.Sprintf("Replayed %s.", plural(done.Accepted, "task"))
	}
	if done.Rejected > 0 {
		n.Warnings = append(n.Warnings, fmt.Sprintf("Rejected again: %s.", plural(done.Rejected, "task")))
	}
	if done.Skipped > 0 {
		n.Warnings = append(n.Warnings, fmt.Sprintf("Skipped %s whose message was at fault, or whose Dag has gone to another team.", plural(done.Skipped, "task")))
	}
	return n
}
