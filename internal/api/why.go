package api

import (
	"context"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// Why says what holds a task.
type Why struct {
	Task
	Position int64 `json:"position,omitempty" doc:"Its place in its team's line, from 1, if it waits."`
	// Holders leaves out the teams that the caller may not know of, and HeldByOthers counts theirs.
	Holders      []router.Holder `json:"holders" nullable:"false"`
	HeldByOthers int64           `json:"held_by_others,omitempty"`
}

func (s *server) why(ctx context.Context, c *call, input *taskInput) (Why, error) {
	row, err := s.findTask(ctx, c, readTasks, store.TaskFilter{ID: input.ID, DagID: input.DagID})
	if err != nil {
		return Why{}, err
	}
	waits, err := s.Ledger.Explain(ctx, row)
	task, wait := c.showTask(row, waits)
	why := Why{Task: task, Holders: []router.Holder{}}
	for _, holder := range wait.Holders {
		if c.readsTeam(holder.Team) {
			why.Holders = append(why.Holders, holder)
		} else {
			why.HeldByOthers += holder.Slots
		}
	}
	if err == nil && row.State == events.Waiting && c.readsTeam(row.Team) {
		why.Position, err = s.Store.Ahead(ctx, &row)
		why.Position++
	}
	return why, err
}

func (c *call) readsTeam(team events.Team) bool { return c.May(readTasks, access.Target{Team: team}) }

// bareWaits say which limit holds a task, and nothing of what fills it.
var bareWaits = map[events.Reason]string{
	events.TeamAtLimit:  "its team holds all the slots that it may",
	events.PoolFull:     "its pool has no room for it",
	events.ExecutorFull: "its executor has no room for it",
}

// explain says what holds a waiting task. Somebody with whom only its Dag is
// shared learns nothing of the team's other work.
func (c *call) explain(row store.TaskState, wait router.Wait) router.Wait {
	if message, counts := bareWaits[wait.Reason]; counts && !c.readsTeam(row.Team) {
		return router.Wait{Reason: wait.Reason, Message: message}
	}
	return wait
}
