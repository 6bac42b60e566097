package console

import (
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
)

// timeline divides a task's life so far into its wait and its run.
type timeline struct {
	Waited, Ran, Total time.Duration
	// Run is the class of the second part: running, or how it ended.
	Run events.State
}

func drawTimeline(task api.Task, now time.Time) timeline {
	end := now
	if task.EndedAt != nil {
		end = *task.EndedAt
	}
	start := end
	if task.StartedAt != nil {
		start = *task.StartedAt
	}
	// The ledger's clock is Postgres's, which may be ahead of this replica's.
	t := timeline{Waited: max(start.Sub(task.ReceivedAt), 0), Ran: max(end.Sub(start), 0), Run: task.State}
	t.Total = t.Waited + t.Ran
	return t
}
