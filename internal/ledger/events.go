package ledger

import (
	"context"
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/encode"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

const (
	// maxStepDecisions is about how many consumers' decisions one transaction takes on.
	maxStepDecisions = 2000
	// maxReplayedEvents bounds one transaction of a replay, which reads its events one by one.
	maxReplayedEvents = 100
)

// SentEvent is one object of an asset message.
type SentEvent struct {
	Object []byte
	// Fault is set if the message is known to be at fault, and Object is then not read.
	Fault *events.Rejection
	// FallbackID names an event that gives no id of its own. It may be nil for one that does.
	FallbackID func() string
	// Caller is who sent it over HTTP, and empty for NATS.
	Caller string

	routed   router.RoutedEvent
	routedBy *store.Catalog
}

// route reads the event, unless it has done so under the same catalog.
func (e *SentEvent) route(catalog *store.Catalog) *router.RoutedEvent {
	if e.routedBy == catalog {
		return &e.routed
	}
	if e.routedBy, e.routed = catalog, (router.RoutedEvent{Rejection: e.Fault, Unreadable: true}); e.Fault == nil {
		e.routed = catalog.ReadAssetEvent(e.Object)
	}
	if e.routed.ID == "" {
		e.routed.ID = e.FallbackID()
	}
	return &e.routed
}

// Weight is the part of one transaction that the event takes, given how far it fans out.
func (e *SentEvent) Weight(catalog *store.Catalog) float64 {
	const maxStepBytes = 4 << 20
	copies := float64(1 + len(e.route(catalog).Consumers))
	return copies * max(1.0/maxStepDecisions, float64(len(e.Object))/maxStepBytes)
}

// AcceptEvents records asset events in order, and requests the runs that they complete.
// Their weights should add up to about 1. It holds only the asset lock, and so never
// holds up a task.
func (l *Ledger) AcceptEvents(ctx context.Context, sent []*SentEvent) error {
	return l.dispatch(ctx, func(ctx context.Context, t *tx) error { return t.acceptEvents(ctx, sent) })
}

// Emit is [Ledger.AcceptEvents] for one event that came over HTTP.
func (l *Ledger) Emit(ctx context.Context, sent *SentEvent) error {
	return l.operateUnder(ctx, l.eventOperations, func(ctx context.Context, t *tx) error { return t.acceptEvents(ctx, []*SentEvent{sent}) })
}

// ReplayEvents is [Ledger.Replay] for rejected asset events, which are taken in as if
// they had just arrived. It takes as many transactions as their fan-out needs.
func (l *Ledger) ReplayEvents(ctx context.Context, seqs []int64) (accepted, rejected int, err error) {
	for len(seqs) > 0 && err == nil {
		var taken, replayed, failed int
		err = l.operateUnder(ctx, l.eventOperations, func(ctx context.Context, t *tx) (err error) {
			taken, replayed, err = t.replayEvents(ctx, seqs)
			failed = len(t.outcomes)
			return err
		})
		if err == nil {
			seqs, accepted, rejected = seqs[taken:], accepted+replayed-failed, rejected+failed
		}
	}
	return accepted, rejected, err
}

// replayEvents replays the first events, and says how many it looked at and how many it replayed.
func (t *tx) replayEvents(ctx context.Context, seqs []int64) (taken, replayed int, err error) {
	if err := t.lock(ctx, postgres.AssetLock, func() {}); err != nil {
		return 0, 0, err
	}
	var sent []*SentEvent
	for weight := 0.0; taken < min(len(seqs), maxReplayedEvents) && weight < 1; taken++ {
		tasks, err := t.reopen(ctx, seqs[taken:taken+1], true)
		if err != nil {
			return 0, 0, err
		}
		for _, task := range tasks {
			t.sql.Queue(`delete from plenum.task where seq = $1`, task.seq)
			t.sql.Queue(`delete from plenum.asset_event where seq = $1`, task.seq)
			sent = append(sent, &SentEvent{Object: task.payload})
			weight += sent[len(sent)-1].Weight(t.catalog)
		}
	}
	return taken, len(sent), t.acceptEvents(ctx, sent)
}

// event is an asset event on its way into the ledger.
type event struct {
	*router.RoutedEvent
	seq    int64
	caller string
}

func (t *tx) acceptEvents(ctx context.Context, sent []*SentEvent) error {
	seqs, err := t.lockArrivals(ctx, postgres.AssetLock, len(sent))
	if err != nil {
		return err
	}
	var list []event
	// A rejected event is a task too, so that it is listed and replayed like one.
	var tasks []task
	refused := map[int64]event{}
	for i, one := range sent {
		e := event{one.route(t.catalog), seqs[i], one.Caller}
		if e.Rejection == nil {
			list = append(list, e)
		} else {
			tasks, refused[e.seq] = append(tasks, t.eventAsTask(e, one.Object)), e
		}
	}
	if tasks, err = t.record(ctx, tasks); err != nil {
		return err
	}
	for _, task := range tasks {
		t.reject(task, refused[task.seq].Rejection)
		list = append(list, refused[task.seq])
	}
	if list, err = t.recordEvents(ctx, list); err != nil {
		return err
	}
	return t.requestRuns(ctx, list)
}

func (t *tx) eventAsTask(e event, object []byte) task {
	routed := router.RoutedTask{
		Task: events.Task{
			ID: e.ID, Kind: events.KindAssetEvent, DagID: e.Producer.DagID, RunID: e.Producer.RunID, TaskID: e.Producer.TaskID,
			MapIndex: new(-1), TryNumber: 1, PriorityWeight: new(int64(1)),
		},
		Route:      router.Route{Lane: router.Lane{Team: e.Team}, Resolved: e.Resolved},
		Unreadable: e.Unreadable,
	}
	if !e.Unreadable {
		routed.Payload = object // A replay reads it again.
	}
	return newTask(e.seq, t.now, &routed)
}

// recordEvents inserts asset events in order, and returns those that were not sent before.
func (t *tx) recordEvents(ctx context.Context, list []event) ([]event, error) {
	if len(list) == 0 {
		return nil, nil
	}
	rejections := make([]events.Rejection, len(list))
	for i, e := range list {
		if e.Rejection != nil {
			rejections[i] = *e.Rejection
		}
	}
	inserted, err := postgres.Fetch(ctx, t.sql, postgres.Value[int64], `
		insert into plenum.asset_event (seq, source, id, team, resolved, asset_name, asset_uri, reason, message, producer, consumers, extra,
			received_at, used_at)
		select *, $13::timestamptz, $13 from unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::bool[], $6::text[], $7::text[],
			$8::text[], $9::text[], $10::text[]::jsonb[], $11::text[]::jsonb[], $12::bytea[])
		on conflict do nothing
		returning seq`,
		postgres.Array(list, func(e *event) int64 { return e.seq }),
		postgres.Array(list, func(e *event) string { return e.Source(e.caller) }),
		postgres.Array(list, func(e *event) string { return e.ID }),
		postgres.Array(list, func(e *event) string { return string(e.Team) }),
		postgres.Array(list, func(e *event) bool { return e.Resolved }),
		postgres.Array(list, func(e *event) string { return e.Asset.Name }),
		postgres.Array(list, func(e *event) string { return e.Asset.URI }),
		postgres.Array(rejections, func(r *events.Rejection) string { return string(r.Reason) }),
		postgres.Array(rejections, func(r *events.Rejection) string { return r.Message }),
		postgres.Array(list, func(e *event) string { return string(encode.JSON(&e.Producer)) }),
		postgres.Array(list, func(e *event) string { return string(encode.JSON(&e.Consumers)) }),
		postgres.Array(list, func(e *event) []byte { return e.Extra }),
		t.now)
	if err != nil {
		return nil, fmt.Errorf("record asset events: %w", err)
	}
	t.effects.Counts.Repeats += len(list) - len(inserted)
	return slices.Clip(onlyInserted(list, inserted, func(e *event) int64 { return e.seq })), nil
}
