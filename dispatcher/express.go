package dispatcher

import (
	"context"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// A task usually waits for two commits before it starts: its arrival, and its
// claim. On an idle replica one does for both. Intake rings for a worker before it
// records the task, and answers the worker's request itself if that comes in time.
// If it does not, nothing is lost but a bell.

const (
	// mostExpressed keeps the turn short, since requests wait for it.
	mostExpressed = 32
	// expressPatience bounds that wait, for a turn that is held up at a lock.
	expressPatience = 5 * time.Millisecond
)

// express is an intake turn that is willing to answer workers.
type express struct {
	batch chan []exchange
	// err is set before over is closed.
	over chan struct{}
	err  error
}

// takeInExpress tries once to commit items that way, and reports whether it did.
func (d *Dispatcher) takeInExpress(ctx context.Context, items []*item) bool {
	last := d.glimpse.Load()
	if last == nil || d.answering.Load() != nil || len(items) > mostExpressed || slices.ContainsFunc(items, func(i *item) bool { return i.isAsset }) {
		return false
	}
	workers := last.likelyClaimers(items)
	if len(workers) == 0 {
		return false
	}
	e := &express{batch: make(chan []exchange), over: make(chan struct{})}
	defer close(e.over)
	d.express.Store(e)
	defer d.express.Store(nil)
	d.ringFor(workers)

	ctx, cancel := context.WithTimeout(ctx, turnTimeout)
	defer cancel()
	_, e.err = d.intake(ctx, func(t *turn) error {
		if err := t.take(ctx, items); err != nil {
			return err
		}
		select {
		case batch := <-e.batch:
			return t.answer(ctx, batch)
		default:
			return nil
		}
	})
	return e.err == nil
}

// offer reports whether the turn took a batch, and if so how it ended.
func (e *express) offer(batch []exchange) (taken bool, err error) {
	select {
	case e.batch <- batch:
		<-e.over
		return true, e.err
	case <-e.over:
	case <-time.After(expressPatience):
	}
	return false, nil
}

// glimpse is the ledger as this replica's last pass left it. It is only good for a guess.
type glimpse struct {
	catalog    *store.Catalog
	lanes      []*store.Lane
	workers    []store.Worker
	heardSince time.Time
}

// likelyClaimers returns the roomiest worker of each queue that may be about to get a task.
func (g *glimpse) likelyClaimers(items []*item) (keys []string) {
	roomiest := map[router.Queue]*store.Worker{}
	for _, item := range items {
		route := g.catalog.RouteParsed(item.task, item.fault).Route
		behindOthers := func(lane *store.Lane) bool { return lane.Waiting > 0 && lane.Lane == route.Lane }
		if route.Rejection == nil && !slices.ContainsFunc(g.lanes, behindOthers) {
			roomiest[route.Queue] = nil
		}
	}
	for i := range g.workers {
		worker := &g.workers[i]
		if best, wanted := roomiest[worker.Queue]; wanted && worker.Free > 0 && worker.Live(g.heardSince) && (best == nil || worker.Free > best.Free) {
			roomiest[worker.Queue] = worker
		}
	}
	for _, worker := range roomiest {
		if worker != nil {
			keys = append(keys, worker.Key)
		}
	}
	return keys
}
