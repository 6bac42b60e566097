package server

import (
	"context"
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// checkExecutors returns audit entries for those of the last start's executors that
// the next catalog lacks. Without its own, a team's tasks and secrets go to global
// workers, so a start that has merely lost its configuration may not drop one in use.
func (s *Server) checkExecutors(ctx context.Context, tx *ledger.CatalogChange, last executors.List) (entries []store.Audit, err error) {
	dropped := slices.DeleteFunc(slices.Clone(last), func(old executors.Executor) bool { return tx.Catalog.HasQueue(queueOf(old)) })
	for _, old := range dropped {
		used, err := tx.InUse(ctx, queueOf(old))
		if err != nil {
			return nil, err
		}
		if used && s.settings.Unconfigured {
			return nil, fmt.Errorf("%s has tasks or workers, and a start with no configuration would drop it: "+
				"give the file with --config, or to drop it set AIRFLOW__CORE__EXECUTOR=LocalExecutor", queueOf(old))
		}
	}
	for _, old := range dropped {
		s.log.Warn("an executor of the last start is no longer in [core] executor, so its tasks go to another or are rejected",
			"executor", old.Name(), "team", old.Team.Token())
		entries = append(entries, store.Audit{Caller: "server", Action: "start", Team: old.Team, Target: "executor " + old.Name(), Detail: "drop " + queueOf(old).String()})
	}
	return entries, nil
}

func queueOf(executor executors.Executor) router.Queue {
	return router.Queue{Team: executor.Team, Executor: executor.ModulePath}
}
