package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

// Event is an asset event on its way into the ledger.
type Event struct {
	router.RoutedEvent
	// Caller is who sent it over HTTP, and empty for NATS.
	Caller string
	Seq    int64
}

// RecordEvents adds numbered asset events to the ledger in order, and clears the
// Seq of each that was sent before.
func (t *Turn) RecordEvents(ctx context.Context, list []Event) error {
	if len(list) == 0 {
		return nil
	}
	rejections := make([]events.Rejection, len(list))
	for i, event := range list {
		if event.Rejection != nil {
			rejections[i] = *event.Rejection
		}
	}
	fresh, err := fetch(ctx, t.transaction, itself[int64], `
		insert into plenum.asset_event (seq, source, id, team, resolved, asset_name, asset_uri, reason, message, producer, consumers, extra,
			received_at, used_at)
		select *, $13::timestamptz, $13 from unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::bool[], $6::text[], $7::text[],
			$8::text[], $9::text[], $10::jsonb[], $11::jsonb[], $12::bytea[])
		on conflict do nothing
		returning seq`,
		column(list, func(e *Event) int64 { return e.Seq }),
		column(list, func(e *Event) string { return e.Source(e.Caller) }),
		column(list, func(e *Event) string { return e.ID }),
		column(list, func(e *Event) string { return string(e.Team) }),
		column(list, func(e *Event) bool { return e.Resolved }),
		column(list, func(e *Event) string { return e.Asset.Name }),
		column(list, func(e *Event) string { return e.Asset.URI }),
		column(rejections, func(r *events.Rejection) string { return string(r.Reason) }),
		column(rejections, func(r *events.Rejection) string { return r.Message }),
		column(list, func(e *Event) json.RawMessage { return mustJSON(e.Producer) }),
		column(list, func(e *Event) json.RawMessage { return mustJSON(append([]events.Decision{}, e.Consumers...)) }),
		column(list, func(e *Event) []byte { return e.Extra }),
		t.Now)
	if err != nil {
		return fmt.Errorf("record asset events: %w", err)
	}
	clearRepeats(list, fresh, func(event *Event) *int64 { return &event.Seq })
	return nil
}

// mustJSON encodes a value of a type that always can be.
func mustJSON(value any) json.RawMessage {
	encoded, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return encoded
}

// Gathered is an event that waits for the rest of a Dag's condition.
type Gathered struct {
	DagID string
	Event int64
	Asset events.Asset
	// Size bounds the event's bytes in a run request.
	Size int64
}

// GatheredAssets returns, for each of these Dags, the assets that it has events for.
func (t *Turn) GatheredAssets(ctx context.Context, dagIDs []string) (map[string][]events.Asset, error) {
	assets := map[string][]events.Asset{}
	if len(dagIDs) == 0 {
		return assets, nil
	}
	rows, err := fetch(ctx, t.transaction, func(g *Gathered) []any { return []any{&g.DagID, &g.Asset.Name, &g.Asset.URI} },
		`select distinct dag_id, asset_name, asset_uri from plenum.gathered where dag_id = any($1)`, dagIDs)
	if err != nil {
		return nil, fmt.Errorf("read gathered events: %w", err)
	}
	for _, row := range rows {
		assets[row.DagID] = append(assets[row.DagID], row.Asset)
	}
	return assets, nil
}

// Gather keeps events until their Dags' conditions are met.
func (t *Turn) Gather(rows []Gathered) {
	if len(rows) == 0 {
		return
	}
	t.queue(`insert into plenum.gathered (dag_id, event, asset_name, asset_uri, size)
		select * from unnest($1::text[], $2::bigint[], $3::text[], $4::text[], $5::int[])`,
		column(rows, func(g *Gathered) string { return g.DagID }),
		column(rows, func(g *Gathered) int64 { return g.Event }),
		column(rows, func(g *Gathered) string { return g.Asset.Name }),
		column(rows, func(g *Gathered) string { return g.Asset.URI }),
		column(rows, func(g *Gathered) int64 { return g.Size }))
}

// TakeGathered removes a Dag's gathered events and returns them, the oldest first.
func (t *Turn) TakeGathered(ctx context.Context, dagID string) ([]Gathered, error) {
	rows, err := fetch(ctx, t.transaction, func(g *Gathered) []any { return []any{&g.Event, &g.Size} },
		`delete from plenum.gathered where dag_id = $1 returning event, size`, dagID)
	if err != nil {
		return nil, fmt.Errorf("take gathered events: %w", err)
	}
	slices.SortFunc(rows, func(a, b Gathered) int { return cmp.Compare(a.Event, b.Event) })
	// The run will be kept for the whole retention period, and so must they.
	t.queue(`update plenum.asset_event set used_at = $2 where seq = any($1)`, column(rows, func(g *Gathered) int64 { return g.Event }), t.Now)
	return rows, nil
}

// DropGathered forgets a Dag's gathered events on one asset.
func (t *Turn) DropGathered(dagID string, asset events.Asset) {
	t.queue(`delete from plenum.gathered where dag_id = $1 and asset_name = $2 and asset_uri = $3`, dagID, asset.Name, asset.URI)
}

// RunEvents reads events as run requests carry them.
func (t *Turn) RunEvents(ctx context.Context, seqs []int64) (map[int64]events.RunEvent, error) {
	return readRunEvents(ctx, t.transaction, seqs)
}

func readRunEvents(ctx context.Context, tx *transaction, seqs []int64) (map[int64]events.RunEvent, error) {
	type row struct {
		seq int64
		events.RunEvent
	}
	rows, err := fetch(ctx, tx, func(r *row) []any {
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
