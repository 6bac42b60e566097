package console

import (
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

type taskView struct {
	api.Why
	Route    []stop
	Timeline timeline
	// Held is how much of the limit that holds the task is taken, by anybody.
	Held int64
	// Payload is empty unless the API shows it to the visitor.
	Payload              string
	MayCancel, MayReplay bool
}

func loadTask(v *visit) any {
	path, dagID := apiclient.Path("tasks", v.name()), v.Query("dag_id")
	view := taskView{Why: get[api.Why](v, path+"/why", "dag_id", dagID)}
	view.Payload = string(get[api.Task](v, path, "dag_id", dagID).Payload)
	task := view.Task

	view.Held = view.HeldByOthers
	for _, holder := range view.Holders {
		view.Held += holder.Slots
	}
	switch {
	case !task.State.Final():
		view.MayCancel = editsAny(v, task)
	case task.State == events.Rejected && task.Reason != events.Malformed && task.Reason != events.TooLarge:
		view.MayReplay = !v.Direct() && editsAny(v, task)
	}

	var readsDag, readsTeam bool
	v.ask(onDag(&readsDag, access.Dags.Can(access.Read), task.DagID), inTeam(&readsTeam, access.TaskInstances.Can(access.Read), task.Team))
	var dag api.OwnedDag
	if readsDag && task.DagID != "" {
		dag, _ = find[api.OwnedDag](v, apiclient.Path("dags", task.DagID))
	}
	view.Route, view.Timeline = drawRoute(task, dag, readsTeam), drawTimeline(task, time.Now())
	return view
}

func (v *visit) thisTask() api.Operation {
	return api.Operation{ID: v.name(), TaskSelection: api.TaskSelection{DagID: v.Query("dag_id")}}
}

func cancelTask(v *visit) notice { return cancel(v, v.thisTask()) }

func replayTask(v *visit) notice { return replay(v, v.thisTask()) }
