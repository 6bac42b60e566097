package api

import (
	"context"
	"time"

	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/router"
)

// ExecutorUse is an executor, its live workers, and how much of it is held.
type ExecutorUse struct {
	executors.Executor
	Parallelism int          `json:"parallelism" doc:"0 is unlimited."`
	Active      int64        `json:"active" doc:"Tasks that are queued or running."`
	Workers     []LiveWorker `json:"workers" nullable:"false"`
}

// LiveWorker is a worker that Plenum counts on, as it last described itself.
type LiveWorker struct {
	Name        string    `json:"name"`
	Concurrency int64     `json:"concurrency"`
	Free        int64     `json:"free"`
	HeardAt     time.Time `json:"heard_at"`
}

func (s *server) executorRoutes() {
	register(s, route{id: "list-executors", pattern: "GET /executors", summary: "List executors with their live workers", needs: anyOf(readTasks)}, s.listExecutors)
}

func (s *server) listExecutors(ctx context.Context, c *call, _ *none) (List[ExecutorUse], error) {
	status, err := s.Ledger.Status(ctx)
	if err != nil {
		return List[ExecutorUse]{}, err
	}
	tasks, workers := map[router.Queue]int64{}, map[router.Queue][]LiveWorker{}
	for _, lane := range status.Lanes {
		tasks[lane.Queue] += lane.Queued + lane.Running
	}
	for _, worker := range status.Workers {
		workers[worker.Queue] = append(workers[worker.Queue], LiveWorker{worker.Name, worker.Concurrency, worker.Free, worker.HeardAt})
	}
	deployment := c.catalog.Deployment()
	return listOf(deployment.Executors, func(executor executors.Executor) (ExecutorUse, bool) {
		queue := router.Queue{Team: executor.Team, Executor: executor.ModulePath}
		return ExecutorUse{
			Executor: executor, Parallelism: deployment.Parallelism[executor.Team], Active: tasks[queue], Workers: append([]LiveWorker{}, workers[queue]...),
		}, c.readsTeam(executor.Team)
	}), nil
}
