package cli

import (
	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var executorTable = table.Of[api.ExecutorUse]{
	Empty: "No executors.", Header: []string{"name", "team", "module_path", "parallelism", "active", "workers"},
	Row: func(executor api.ExecutorUse) []any {
		workers := make([]string, len(executor.Workers))
		for i, worker := range executor.Workers {
			workers[i] = worker.Name
		}
		return []any{executor.Name(), executor.Team, executor.ModulePath, executor.Parallelism, executor.Active, workers}
	},
}

func (a *app) executorsCommand() *cobra.Command {
	return group("executors", "See the executors, which the configuration sets", listCommand(a, "executors", "List executors, with their live workers", executorTable))
}
