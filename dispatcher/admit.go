package dispatcher

import (
	"cmp"
	"context"
	"slices"
	"sort"

	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// chunk is how many tasks a turn takes on, of a job that may have millions.
const chunk = 2000

// admit is one admission pass.
func (t *turn) admit(ctx context.Context) error {
	// 1. Waiting work follows the catalog.
	if err := t.evictMisfits(ctx); err != nil {
		return err
	}
	// 2. Slots that no worker will use go back.
	queued, err := t.reviewQueued(ctx)
	if err != nil {
		return err
	}
	// 3. The router decides.
	plan, err := t.plan(ctx)
	if err != nil {
		return err
	}
	if err := t.SaveShares(plan.Shares); err != nil {
		return err
	}
	granted := t.Grant(plan.Grants)
	for _, lease := range granted {
		t.stirred[lease.Lane().Queue] = true
	}
	// 4. The workers that are here claim what they can.
	return t.handOut(ctx, append(queued, granted...))
}

func (t *turn) load() router.Load { return t.Load(t.d.HeardSince(t.Now)) }

func (t *turn) plan(ctx context.Context) (router.Plan, error) {
	load := t.load()
	for deeper := t.likelyDepths(); ; {
		depths := make(map[*store.Lane]int, len(deeper))
		for index, depth := range deeper {
			// Real heads can shift the shares a little, so read a little more.
			lane := t.Lanes[index]
			depths[lane] = max(depth+depth/8+1, 2*len(lane.Heads))
		}
		if err := t.ReadHeads(ctx, depths); err != nil {
			return router.Plan{}, err
		}
		plan := t.Catalog.Admit(load, t.Now)
		if deeper = plan.Deeper; len(deeper) == 0 {
			return plan, nil
		}
	}
}

// likelyDepths guesses the heads that a busy turn needs: a lane mostly gets back what
// it has freed. That spares the pass which would only find out how many to read.
func (t *turn) likelyDepths() map[int]int {
	const busy = 100
	depths, freed := map[int]int{}, 0
	for index, lane := range t.Lanes {
		if freed += lane.Freed; lane.Waiting > 0 && len(lane.Heads) == 0 {
			depths[index] = lane.Freed + 1
		}
	}
	if freed < busy {
		return nil
	}
	return depths
}

// evictMisfits routes again the waiting tasks that their lane can no longer take.
func (t *turn) evictMisfits(ctx context.Context) error {
	budget := chunk
	for _, lane := range t.Lanes {
		if lane.Waiting == 0 || t.Catalog.Fits(lane.Lane, lane.Widest) {
			continue
		}
		if budget == 0 {
			break
		}
		widest := sort.Search(lane.Widest, func(slots int) bool { return !t.Catalog.Fits(lane.Lane, slots) }) - 1
		misfits, err := t.WiderThan(ctx, lane, widest, budget)
		if err != nil {
			return err
		}
		budget -= len(misfits)
		if misfits, err = t.Withdraw(ctx, misfits); err != nil {
			return err
		}
		var moved []store.Task
		var endings []store.Ending
		for _, task := range misfits {
			if route := t.Catalog.Place(task.Team, task.Pool, task.PoolSlots, task.Message().Executor); route.Rejection != nil {
				endings = append(endings, rejected(task, route.Rejection))
			} else {
				t.Reroute(&task, route)
				moved = append(moved, task)
			}
		}
		t.Enqueue(moved)
		if err := t.finish(ctx, endings); err != nil {
			return err
		}
	}
	t.unsettled = budget == 0
	return nil
}

// unclaimed counts the queued tasks of each queue that has any.
func (t *turn) unclaimed() map[router.Queue]int64 {
	counts := map[router.Queue]int64{}
	for _, lane := range t.Lanes {
		if lane.Queued > 0 {
			counts[lane.Queue] += lane.Queued
		}
	}
	return counts
}

// reviewQueued sends back to waiting what live workers can no longer start, and
// returns the rest if a worker is here to claim it.
func (t *turn) reviewQueued(ctx context.Context) ([]*store.Lease, error) {
	counts := t.unclaimed()
	if len(counts) == 0 {
		return nil, nil
	}
	workers := t.load().Workers
	wanted := slices.ContainsFunc(t.claimers, func(c *claimer) bool { return counts[c.worker.Queue] > 0 })
	for queue, count := range counts {
		wanted = wanted || count > workers[queue].Free
	}
	if !wanted {
		return nil, nil
	}
	leases, err := t.Unclaimed(ctx)
	if err != nil {
		return nil, err
	}
	var kept, surplus []*store.Lease
	for _, lease := range leases {
		if counts[lease.Lane().Queue] > workers[lease.Lane().Queue].Free {
			surplus = append(surplus, lease)
		} else {
			kept = append(kept, lease)
		}
	}
	return kept, t.Requeue(ctx, surplus)
}

// ring tells workers that there is something for them: of each stirred queue,
// those with the most room, until they could start all that it holds. A bell
// that is lost costs only time, since every tick rings again.
func (t *turn) ring() {
	if len(t.stirred) > 0 {
		counts := t.unclaimed()
		workers := slices.Clone(t.Workers)
		slices.SortFunc(workers, func(a, b store.Worker) int { return cmp.Compare(b.Free, a.Free) })
		for _, worker := range workers {
			if t.stirred[worker.Queue] && counts[worker.Queue] > 0 && worker.Free > 0 && worker.Live(t.d.HeardSince(t.Now)) {
				counts[worker.Queue] -= worker.Free
				t.bells = append(t.bells, worker.Key)
			}
		}
	}
	t.d.ringFor(t.bells)
}

func (d *Dispatcher) ringFor(workers []string) {
	slices.Sort(workers)
	for _, key := range slices.Compact(workers) {
		_ = d.conn.Publish(store.QueueSubject(key), nil)
	}
}
