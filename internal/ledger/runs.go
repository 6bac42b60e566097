package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/encode"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// run is a row of dag_run: a Dag run that was requested.
type run struct {
	events.Run
	requestedAt time.Time
	// eventSeqs are all of its events. The first shown of them fit in its message.
	eventSeqs []int64
	shown     int
}

var runTable = postgres.NewTable("dag_run",
	postgres.Text("dag_id", func(r *run) *string { return &r.DagID }),
	postgres.Text("run_id", func(r *run) *string { return &r.RunID }),
	postgres.Text("team", func(r *run) *string { return (*string)(&r.Team) }),
	postgres.Time("requested_at", func(r *run) *time.Time { return &r.requestedAt }),
	postgres.Int("shown", func(r *run) *int { return &r.shown }),
	postgres.List("events", "bigint", func(r *run) *[]int64 { return &r.eventSeqs }),
)

// gathered is an event that waits for the rest of a Dag's condition.
type gathered struct {
	dagID string
	event int64
	asset events.Asset
	// size bounds the event's bytes in a run request.
	size int
}

func gatheredTable(name, eventColumn string, more ...postgres.Column[gathered]) *postgres.Table[gathered] {
	return postgres.NewTable(name, append(more,
		postgres.Text("dag_id", func(g *gathered) *string { return &g.dagID }),
		postgres.Bigint(eventColumn, func(g *gathered) *int64 { return &g.event }),
		postgres.Text("asset_name", func(g *gathered) *string { return &g.asset.Name }),
		postgres.Text("asset_uri", func(g *gathered) *string { return &g.asset.URI }))...)
}

var (
	gatheredEventTable = gatheredTable("gathered", "event", postgres.Int("size", func(g *gathered) *int { return &g.size }))
	// gatheredAssetTable has the first gathered event of each asset. A condition is judged by these alone.
	gatheredAssetTable = gatheredTable("gathered_asset", "first_event")
)

func readGatheredAssets(ctx context.Context, sql *postgres.Tx, dagIDs []string) (firsts []gathered, err error) {
	gatheredAssetTable.Select(sql, &firsts, `dag_id = any($1)`, dagIDs)
	err = sql.Flush(ctx)
	return firsts, err
}

// progress is how far one Dag has come towards its condition.
type progress struct {
	// assets have an event, in the ledger or in fresh.
	assets []events.Asset
	// stored says that the ledger holds some of those events.
	stored bool
	// fresh are the events that are not stored yet, and firsts those of them whose asset was new.
	fresh, firsts []gathered
}

// requestRuns gives recorded events to their consumers, and requests the runs that they complete.
func (t *tx) requestRuns(ctx context.Context, list []event) error {
	byDag, err := t.readProgress(ctx, list)
	if err != nil {
		return err
	}
	var runs []run
	encoded := make(map[int64][]byte, len(list))
	for _, e := range list {
		encoded[e.seq] = encode.RunEvent(events.RunEvent{ID: e.ID, Asset: e.Asset, Producer: e.Producer, Extra: e.Extra})
		for _, consumer := range e.Consumers {
			increment(&t.effects.Counts.Decisions, events.Decision{Team: consumer.Team, Allowed: consumer.Allowed, Reason: consumer.Reason})
			if !consumer.Allowed {
				continue
			}
			taken := []gathered{{dagID: consumer.DagID, event: e.seq, asset: e.Asset, size: len(encoded[e.seq]) + len(",")}}
			if sofar := byDag[consumer.DagID]; sofar != nil {
				if taken, err = t.gather(ctx, sofar, taken[0]); err != nil {
					return err
				}
			}
			if len(taken) == 0 {
				continue
			}
			runs = append(runs, t.newRun(events.Run{DagID: consumer.DagID, RunID: e.RunID(consumer.DagID, e.caller), Team: consumer.Team}, taken))
			if err := t.announceRun(ctx, &runs[len(runs)-1], encoded); err != nil {
				return err
			}
		}
	}
	runTable.Insert(t.sql, runs)
	var fresh, firsts []gathered
	for _, sofar := range byDag {
		fresh, firsts = append(fresh, sofar.fresh...), append(firsts, sofar.firsts...)
	}
	gatheredEventTable.Insert(t.sql, fresh)
	gatheredAssetTable.Insert(t.sql, firsts)
	return nil
}

// readProgress reads the progress of the consumers that may need several events.
func (t *tx) readProgress(ctx context.Context, list []event) (map[string]*progress, error) {
	byDag := map[string]*progress{}
	for _, e := range list {
		for _, consumer := range e.Consumers {
			if consumer.Allowed && byDag[consumer.DagID] == nil && t.catalog.Gathers(consumer.DagID) {
				byDag[consumer.DagID] = &progress{}
			}
		}
	}
	if len(byDag) == 0 {
		return byDag, nil
	}
	firsts, err := readGatheredAssets(ctx, t.sql, slices.Collect(maps.Keys(byDag)))
	if err != nil {
		return nil, fmt.Errorf("read gathered events: %w", err)
	}
	for _, first := range firsts {
		sofar := byDag[first.dagID]
		sofar.assets, sofar.stored = append(sofar.assets, first.asset), true
	}
	return byDag, nil
}

// gather adds an event to a Dag's progress. If that meets the condition, it returns every
// event gathered, the oldest first, and starts afresh.
func (t *tx) gather(ctx context.Context, sofar *progress, g gathered) (taken []gathered, err error) {
	sofar.fresh = append(sofar.fresh, g)
	if !slices.Contains(sofar.assets, g.asset) {
		sofar.assets, sofar.firsts = append(sofar.assets, g.asset), append(sofar.firsts, g)
	}
	if !t.catalog.ConditionMet(g.dagID, sofar.assets) {
		return nil, nil
	}
	if sofar.stored {
		t.sql.Queue(`delete from plenum.gathered_asset where dag_id = $1`, g.dagID)
		taken, err = postgres.Fetch(ctx, t.sql, func(g *gathered) []any { return []any{&g.event, &g.size} },
			`delete from plenum.gathered where dag_id = $1 returning event, size`, g.dagID)
		if err != nil {
			return nil, fmt.Errorf("take gathered events: %w", err)
		}
		slices.SortFunc(taken, func(a, b gathered) int { return cmp.Compare(a.event, b.event) })
		// The run will be kept for the whole retention period, and so must they.
		t.sql.Queue(`update plenum.asset_event set used_at = $2 where seq = any($1)`,
			postgres.Array(taken, func(g *gathered) int64 { return g.event }), t.now)
	}
	taken = append(taken, sofar.fresh...)
	*sofar = progress{}
	return taken, nil
}

// newRun makes a run of events, and counts how many of them fit in its message.
func (t *tx) newRun(request events.Run, taken []gathered) run {
	const forTheRunItself = 4096
	r, room := run{Run: request, requestedAt: t.now}, events.MaxMessageBytes-forTheRunItself
	for _, g := range taken {
		r.eventSeqs = append(r.eventSeqs, g.event)
		if room -= g.size; room >= 0 {
			r.shown++
		}
	}
	r.EventsTruncated = r.shown < len(taken)
	return r
}

// announceRun puts a run request in the outbox. Its events are among the encoded, or else in the ledger.
func (t *tx) announceRun(ctx context.Context, r *run, encoded map[int64][]byte) error {
	shown := r.eventSeqs[:r.shown]
	var stored map[int64]events.RunEvent
	if encoded[shown[0]] == nil {
		var err error
		if stored, err = store.ReadRunEvents(ctx, t.sql, shown); err != nil {
			return err
		}
	}
	runEvents := postgres.Array(shown, func(seq *int64) []byte {
		if known := encoded[*seq]; known != nil {
			return known
		}
		return encode.RunEvent(stored[*seq])
	})
	increment(&t.effects.Counts.Runs, r.Team)
	t.enqueueMessage(outSubject{team: r.Team, runs: true}, encode.Run(r.Run, runEvents))
	return t.limitOutboxMemory(ctx)
}
