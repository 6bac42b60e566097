package console

import (
	"cmp"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
)

// stop is one step of a task's route.
type stop struct {
	Title, Name, Remark, URL string
	// Reason is set at the step that holds the task, or that rejected it.
	Reason events.Reason
	// Unreached marks the steps after a rejection.
	Unreached bool
}

// The steps of a route, in order.
const (
	dagStop = iota
	bundleStop
	teamStop
	poolStop
	executorStop
)

var stopOf = map[events.Reason]int{
	events.UnknownDag: dagStop,
	events.TeamPaused: teamStop, events.TeamAtLimit: teamStop, events.BacklogFull: teamStop,
	events.UnknownPool: poolStop, events.PoolForbidden: poolStop, events.PoolTooSmall: poolStop, events.PoolFull: poolStop,
	events.UnknownExecutor: executorStop, events.NoWorker: executorStop, events.ExecutorFull: executorStop,
}

// drawRoute follows a task from its Dag to its executor. The Dag is zero if the
// catalog lacks it, and the team's page is linked only for those who may open it.
func drawRoute(task api.Task, dag api.OwnedDag, linkTeam bool) []stop {
	stops := []stop{
		dagStop:      {Title: "Dag", Name: task.DagID},
		bundleStop:   {Title: "Bundle", Name: dag.Bundle},
		teamStop:     {Title: "Team", Name: cmp.Or(string(task.Team), "Global")},
		poolStop:     {Title: "Pool", Name: task.Pool},
		executorStop: {Title: "Executor", Name: className(task.Executor)},
	}
	if dag.ID != "" {
		stops[dagStop].URL = pathOf("/dags", dag.ID)
	}
	if linkTeam {
		team := pathOf("/teams", task.Team.Token())
		stops[teamStop].URL, stops[poolStop].URL, stops[executorStop].URL = team, team+"#pools", team+"#executors"
	}
	if task.Pool != "" {
		stops[poolStop].Remark = "takes " + plural(task.PoolSlots, "slot")
	}
	if task.Executor != "" {
		stops[executorStop].Remark = "global"
		if task.ExecutorTeam != "" {
			stops[executorStop].Remark = "the team's own"
		}
	}

	last := len(stops) - 1
	switch at, found := stopOf[task.Reason]; {
	case found:
		if stops[at].Reason = task.Reason; task.State == events.Rejected {
			last = at
		}
	case task.State == events.Rejected: // The message was at fault, so routing never began.
		last = dagStop
	}
	for i := last + 1; i < len(stops); i++ {
		stops[i] = stop{Title: stops[i].Title, Unreached: true}
	}
	return stops
}
