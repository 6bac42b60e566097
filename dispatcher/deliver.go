package dispatcher

import (
	"context"
	"maps"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// gathering is one Dag's progress towards its condition, during a turn.
type gathering struct {
	// assets have an event, in the ledger or in fresh.
	assets []events.Asset
	// stored says that the ledger holds some of those events.
	stored bool
	fresh  []store.Gathered
}

// deliver records asset events in order, and requests the runs that they complete.
func (t *turn) deliver(ctx context.Context, list []store.Event) error {
	if err := t.RecordEvents(ctx, list); err != nil {
		return err
	}
	gatherings, err := t.gatherings(ctx, list)
	if err != nil {
		return err
	}
	var runs []store.Run
	known := map[int64]events.RunEvent{}
	for i := range list {
		event := &list[i]
		if event.Seq == 0 {
			t.tally.repeats++
			continue
		}
		t.tally.decisions = append(t.tally.decisions, event.Consumers...)
		known[event.Seq] = events.RunEvent{ID: event.ID, Asset: event.Asset, Producer: event.Producer, Extra: event.Extra}
		size := int64(len(encodeRunEvent(known[event.Seq])) + len(","))

		for _, consumer := range event.Consumers {
			if !consumer.Allowed {
				continue
			}
			taken := []store.Gathered{{DagID: consumer.DagID, Event: event.Seq, Asset: event.Asset, Size: size}}
			if progress := gatherings[consumer.DagID]; progress != nil {
				if taken, err = t.gather(ctx, progress, taken[0]); err != nil {
					return err
				}
			}
			if len(taken) == 0 {
				continue
			}
			run := newRun(events.Run{DagID: consumer.DagID, RunID: event.RunID(consumer.DagID, event.Caller), Team: consumer.Team}, taken)
			if err := t.request(ctx, run, known); err != nil {
				return err
			}
			runs = append(runs, run)
		}
	}
	t.RecordRuns(runs)
	var waiting []store.Gathered
	for _, progress := range gatherings {
		waiting = append(waiting, progress.fresh...)
	}
	t.Gather(waiting)
	return nil
}

// gatherings reads the progress of the consumers that may need several events.
func (t *turn) gatherings(ctx context.Context, list []store.Event) (map[string]*gathering, error) {
	gatherings := map[string]*gathering{}
	for _, event := range list {
		for _, consumer := range event.Consumers {
			if consumer.Allowed && gatherings[consumer.DagID] == nil && t.Catalog.Gathers(consumer.DagID) {
				gatherings[consumer.DagID] = &gathering{}
			}
		}
	}
	stored, err := t.GatheredAssets(ctx, slices.Collect(maps.Keys(gatherings)))
	for dagID, assets := range stored {
		*gatherings[dagID] = gathering{assets: assets, stored: true}
	}
	return gatherings, err
}

// gather adds an event to a Dag's progress. If that meets the condition, it
// returns every event gathered, and starts afresh.
func (t *turn) gather(ctx context.Context, progress *gathering, event store.Gathered) (taken []store.Gathered, err error) {
	progress.fresh = append(progress.fresh, event)
	if !slices.Contains(progress.assets, event.Asset) {
		progress.assets = append(progress.assets, event.Asset)
	}
	if !t.Catalog.ConditionMet(event.DagID, progress.assets) {
		return nil, nil
	}
	if progress.stored {
		if taken, err = t.TakeGathered(ctx, event.DagID); err != nil {
			return nil, err
		}
	}
	taken = append(taken, progress.fresh...)
	*progress = gathering{}
	return taken, nil
}

// newRun makes a run of events, and counts how many of them fit in its message.
func newRun(request events.Run, taken []store.Gathered) store.Run {
	const forTheRunItself = 4096
	run, room := store.Run{Run: request}, int64(events.MaxMessageBytes-forTheRunItself)
	for _, event := range taken {
		run.EventSeqs = append(run.EventSeqs, event.Event)
		if room -= event.Size; room >= 0 {
			run.Shown++
		}
	}
	run.EventsTruncated = run.Shown < len(taken)
	return run
}

// request announces a run. Its events are among the known, or else in the ledger.
func (t *turn) request(ctx context.Context, run store.Run, known map[int64]events.RunEvent) (err error) {
	shown := run.EventSeqs[:run.Shown]
	if _, found := known[shown[0]]; !found {
		if known, err = t.RunEvents(ctx, shown); err != nil {
			return err
		}
	}
	for _, seq := range shown {
		run.Events = append(run.Events, known[seq])
	}
	t.tally.runs = append(t.tally.runs, run.Team)
	return t.post(ctx, events.RunSubject(run.Team), encodeRun(run.Run))
}

// Emit takes in an asset event as intake would, on behalf of a caller over HTTP.
func (d *Dispatcher) Emit(ctx context.Context, caller string, object []byte) error {
	_, err := d.intake(ctx, func(t *turn) error {
		return t.take(ctx, []*item{{object: object, isAsset: true, caller: caller}})
	})
	return err
}
