package store

import (
	"context"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// Run is a Dag run that was requested.
type Run struct {
	Seq int64
	events.Run
	RequestedAt time.Time
	// EventSeqs are all of its events. The first Shown fit in a message.
	EventSeqs []int64
	Shown     int
}

// RecordRuns adds run requests to the ledger.
func (t *Turn) RecordRuns(runs []Run) {
	if len(runs) == 0 {
		return
	}
	// An array of arrays must be rectangular, so each run's events go as text.
	t.queue(`insert into plenum.dag_run (dag_id, run_id, team, shown, events, requested_at)
		select dag_id, run_id, team, shown, translate(events, '[]', '{}')::bigint[], $6
		from unnest($1::text[], $2::text[], $3::text[], $4::int[], $5::text[]) run (dag_id, run_id, team, shown, events)`,
		column(runs, func(r *Run) string { return r.DagID }),
		column(runs, func(r *Run) string { return r.RunID }),
		column(runs, func(r *Run) string { return string(r.Team) }),
		column(runs, func(r *Run) int64 { return int64(r.Shown) }),
		column(runs, func(r *Run) string { return string(mustJSON(r.EventSeqs)) }),
		t.Now)
}

// RunFilter selects runs. Empty names select all.
type RunFilter struct {
	Page
	Within       access.Reach
	DagID, RunID string
}

// Runs lists run requests, the newest first, each as its message had it.
func (s *Store) Runs(ctx context.Context, filter RunFilter) (runs []Run, err error) {
	var where conditions
	where.add(where.within(filter.Within, owner{"team", "dag_id", "true", "true"}))
	where.equal("dag_id", filter.DagID)
	where.equal("run_id", filter.RunID)
	query := `select seq, dag_id, run_id, team, requested_at, shown, events from plenum.dag_run` + where.page("seq", filter.Page)

	err = s.read(ctx, func(tx *transaction) error {
		runs, err = fetch(ctx, tx, func(r *Run) []any {
			return []any{&r.Seq, &r.DagID, &r.RunID, text(&r.Team), &r.RequestedAt, &r.Shown, &r.EventSeqs}
		}, query, where.args...)
		if err != nil {
			return err
		}
		var seqs []int64
		for _, run := range runs {
			seqs = append(seqs, run.EventSeqs[:run.Shown]...)
		}
		found, err := readRunEvents(ctx, tx, seqs)
		for i := range runs {
			runs[i].Events = pick(found, runs[i].EventSeqs[:runs[i].Shown])
			runs[i].EventsTruncated = runs[i].Shown < len(runs[i].EventSeqs)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("list runs: %w", err)
	}
	return runs, nil
}

// RunEvents reads some of a run's events, in the order given.
func (s *Store) RunEvents(ctx context.Context, seqs []int64) (list []events.RunEvent, err error) {
	err = s.read(ctx, func(tx *transaction) error {
		found, err := readRunEvents(ctx, tx, seqs)
		list = pick(found, seqs)
		return err
	})
	return list, err
}

func pick(found map[int64]events.RunEvent, seqs []int64) []events.RunEvent {
	list := make([]events.RunEvent, 0, len(seqs))
	for _, seq := range seqs {
		if event, kept := found[seq]; kept {
			list = append(list, event)
		}
	}
	return list
}
