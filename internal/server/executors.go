package server

import (
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// droppedExecutors returns audit entries for the executors that the last start
// had and this one lacks. Without its own, a team's tasks and secrets go to global
// workers, so a start that has merely lost its configuration may not drop one in use.
func (s *Server) droppedExecutors(turn *store.Turn) (entries []store.Audit, err error) {
	for _, old := range turn.Catalog.Deployment().Executors {
		queue := router.Queue{Team: old.Team, Executor: old.ModulePath}
		if slices.ContainsFunc(s.settings.Executors, func(e executors.Executor) bool { return e.Team == old.Team && e.ModulePath == old.ModulePath }) {
			continue
		}
		if !s.settings.ExecutorsSet && inUse(turn, queue) {
			return nil, fmt.Errorf("%s has tasks or workers, and this start would drop it, since [core] executor is not set: "+
				"give the configuration with --config, or to drop it set AIRFLOW__CORE__EXECUTOR=LocalExecutor", queue)
		}
		s.log.Warn("an executor of the last start is no longer in [core] executor, so its tasks go to another or are rejected",
			"executor", old.Name(), "team", old.Team.Token())
		entries = append(entries, store.Audit{Caller: "server", Action: "start", Team: old.Team, Target: "executor " + old.Name(), Detail: "drop " + queue.String()})
	}
	return entries, nil
}

func inUse(turn *store.Turn, queue router.Queue) bool {
	hasTasks := func(lane *store.Lane) bool { return lane.Queue == queue && lane.Waiting+lane.Queued+lane.Running > 0 }
	serves := func(worker store.Worker) bool { return worker.Queue == queue && !worker.Draining }
	return slices.ContainsFunc(turn.Lanes, hasTasks) || slices.ContainsFunc(turn.Workers, serves)
}
