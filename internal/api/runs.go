package api

import (
	"context"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// RequestedRun is a Dag run that was requested.
type RequestedRun struct {
	events.Run
	RequestedAt time.Time `json:"requested_at"`
}

type listRunsInput struct {
	DagID string `query:"dag_id"`
	Paging
}

type runEventsInput struct {
	DagID string `path:"dag_id"`
	RunID string `path:"run_id"`
	Paging
}

var readRuns = access.DagRuns.Can(access.Read)

func (s *server) runRoutes() {
	register(s, route{id: "list-runs", pattern: "GET /runs", summary: "List the Dag runs requested, the newest first", needs: anyOf(readRuns)},
		func(ctx context.Context, c *call, input *listRunsInput) (List[RequestedRun], error) {
			rows, err := s.Store.Runs(ctx, store.RunFilter{Page: input.page(), Within: c.Reach(readRuns), DagID: input.DagID})
			return pageOf(input.Paging, rows, func(row store.Run) (RequestedRun, int64) {
				return RequestedRun{Run: row.Run, RequestedAt: row.RequestedAt}, row.Seq
			}), err
		})

	register(s, route{
		id: "list-run-events", pattern: "GET /runs/{dag_id}/{run_id}/events", summary: "List all of a run's events, the oldest first",
		needs: anyOf(readRuns),
	}, s.listRunEvents)
}

func (s *server) listRunEvents(ctx context.Context, c *call, input *runEventsInput) (list List[events.RunEvent], err error) {
	rows, err := s.Store.Runs(ctx, store.RunFilter{Page: store.Page{Limit: 1}, Within: access.Reach{All: true}, DagID: input.DagID, RunID: input.RunID})
	if err != nil {
		return list, err
	}
	run := thing{noun: "run", name: input.RunID, exists: len(rows) > 0}
	if run.exists {
		run.target = access.Target{Team: rows[0].Team, DagID: input.DagID}
	}
	if err := c.see(access.DagRuns, run); err != nil {
		return list, err
	}
	seqs := rows[0].EventSeqs
	seqs = seqs[min(input.After, int64(len(seqs))):]
	if len(seqs) > input.Limit {
		seqs, list.Next = seqs[:input.Limit], input.After+int64(input.Limit)
	}
	list.Items, err = s.Store.RunEvents(ctx, seqs)
	return list, err
}
