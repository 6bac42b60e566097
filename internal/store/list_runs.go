package store

import (
	"context"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/postgres"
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

	err = s.db.Read(ctx, func(ctx context.Context, tx *postgres.Tx) error {
		runs, err = postgres.Fetch(ctx, tx, func(r *Run) []any {
			return []any{&r.Seq, &r.DagID, &r.RunID, (*string)(&r.Team), &r.RequestedAt, &r.Shown, &r.EventSeqs}
		}, query, where.args...)
		if err != nil {
			return err
		}
		var seqs []int64
		for _, run := range runs {
			seqs = append(seqs, run.EventSeqs[:run.Shown]...)
		}
		found, err := ReadRunEvents(ctx, tx, seqs)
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
	err = s.db.Read(ctx, func(ctx context.Context, tx *postgres.Tx) error {
		found, err := ReadRunEvents(ctx, tx, seqs)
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

// ReadRunEvents reads asset events as run requests carry them, by seq.
func ReadRunEvents(ctx context.Context, tx *postgres.Tx, seqs []int64) (map[int64]events.RunEvent, error) {
	type row struct {
		seq int64
		events.RunEvent
	}
	rows, err := postgres.Fetch(ctx, tx, func(r *row) []any {
		return []any{&r.seq, &r.ID, &r.Asset.Name, &r.Asset.URI, &r.Producer, (*[]byte)(&r.Extra)}
	}, `select seq, id, asset_name, asset_uri, producer, extra from plenum.asset_event where seq = any($1)`, seqs)
	if err != nil {
		return nil, fmt.Errorf("read a run's events: %w", err)
	}
	found := make(map[int64]events.RunEvent, len(rows))
	for _, row := range rows {
		found[row.seq] = row.RunEvent
	}
	return found, nil
}
