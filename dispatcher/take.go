package dispatcher

import (
	"cmp"
	"context"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// take routes items and records them. The turn holds the intake lock, so the
// catalog that rejects one is the current one.
func (t *turn) take(ctx context.Context, items []*item) error {
	if len(items) == 0 {
		return nil
	}
	var (
		first      = t.TakeArrivals(len(items))
		tasks      = make([]store.Task, 0, len(items))
		rejections []*events.Rejection
		assets     []store.Event
		// A rejected event is a task too, so that it is listed and replayed like one.
		refused = map[int]store.Event{}
	)
	for i, item := range items {
		seq := first + int64(i)
		var routed router.RoutedTask
		if item.isAsset {
			event := t.readEvent(item)
			if event.Seq = seq; event.Rejection == nil {
				assets = append(assets, event)
				continue
			}
			routed, refused[len(tasks)] = eventAsTask(event, item.object), event
		} else {
			routed = t.readTask(item)
		}
		tasks, rejections = append(tasks, store.NewTask(seq, &routed)), append(rejections, routed.Route.Rejection)
	}

	if err := t.Record(ctx, tasks, len(assets)+len(refused) == 0 && slices.Contains(rejections, nil)); err != nil {
		return err
	}
	for i, task := range tasks {
		if task.Seq == 0 {
			t.tally.repeats++
		} else if event, isEvent := refused[i]; isEvent {
			assets = append(assets, event)
		} else {
			t.tally.received = append(t.tally.received, task.Lane())
		}
	}
	if err := t.deliver(ctx, assets); err != nil {
		return err
	}
	return t.accept(ctx, tasks, rejections)
}

func (t *turn) readTask(item *item) router.RoutedTask {
	if item.rejection != nil {
		routed := t.Catalog.ReadTask(nil)
		routed.ID, routed.Route.Rejection = item.fallbackID(), item.rejection
		return routed
	}
	routed := t.Catalog.RouteParsed(item.task, item.fault)
	if routed.ID == "" {
		routed.ID = item.fallbackID()
	}
	return routed
}

func (t *turn) readEvent(item *item) store.Event {
	event := store.Event{Caller: item.caller}
	if item.rejection != nil {
		event.Rejection, event.Unreadable = item.rejection, true
	} else {
		event.RoutedEvent = t.Catalog.ReadAssetEvent(item.object)
	}
	if event.ID == "" {
		event.ID = item.fallbackID()
	}
	return event
}

func eventAsTask(event store.Event, object []byte) router.RoutedTask {
	task := events.Task{
		ID: event.ID, Kind: events.KindAssetEvent, DagID: event.Producer.DagID, RunID: event.Producer.RunID, TaskID: event.Producer.TaskID,
		MapIndex: new(-1), TryNumber: 1, PriorityWeight: new(int64(1)),
	}
	if !event.Unreadable {
		task.Payload = object // A replay reads it again.
	}
	route := router.Route{Lane: router.Lane{Team: event.Team}, Resolved: event.Resolved, Rejection: event.Rejection}
	return router.RoutedTask{Task: task, Route: route, Unreadable: event.Unreadable}
}

// accept puts newly recorded tasks in their lanes, or records their rejection. It
// overwrites tasks.
func (t *turn) accept(ctx context.Context, tasks []store.Task, rejections []*events.Rejection) error {
	accepted := tasks[:0] // In place, since tasks are large.
	var endings []store.Ending
	var backlog map[events.Team]int64
	for i, task := range tasks {
		if task.Seq == 0 {
			continue
		}
		rejection := rejections[i]
		if rejection == nil && backlog == nil {
			if err := t.lockAdmission(ctx); err != nil {
				return err
			}
			backlog = t.backlog()
		}
		if rejection == nil && t.Catalog.CheckBacklog(task.Team, backlog[task.Team]) != nil &&
			slices.ContainsFunc(accepted, func(other store.Task) bool { return other.Team == task.Team }) {
			// Those before it do not count against max_backlog if they start at once.
			t.Enqueue(accepted)
			if err := t.admit(ctx); err != nil {
				return err
			}
			accepted, backlog = accepted[:0], t.backlog()
		}
		if rejection = cmp.Or(rejection, t.Catalog.CheckBacklog(task.Team, backlog[task.Team])); rejection != nil {
			endings = append(endings, rejected(task, rejection))
			continue
		}
		accepted = append(accepted, task)
		backlog[task.Team]++
	}
	t.Enqueue(accepted)
	return t.finish(ctx, endings)
}

func (t *turn) backlog() map[events.Team]int64 {
	backlog := map[events.Team]int64{}
	for _, lane := range t.Lanes {
		backlog[lane.Team] += lane.Waiting
	}
	return backlog
}
