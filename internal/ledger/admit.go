package ledger

import (
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/router"
)

// maxGrants is the most tasks that one pass admits. [Ledger.Settle] goes on from there.
const maxGrants = 4000

// admit is one admission pass. The router decides, and this gives it the heads that it asks for.
func (t *tx) admit(ctx context.Context) error {
	if err := t.requeueSurplus(ctx); err != nil {
		return err
	}
	queued := terms{secret: rand.Text(), heardAt: t.now}
	for left := maxGrants; ; {
		t.set.tellAdmission()
		pass := t.set.admission.Admit(t.now, left)
		for _, grant := range pass.Grants {
			t.grant(t.set.lanesByID[grant.Lane], queued)
		}
		for id, reserved := range pass.Reserved {
			if l := t.set.lanesByID[id]; l != nil && l.reserved != reserved {
				t.changeLane(l)
				l.reserved = reserved
			}
		}
		if left -= len(pass.Grants); len(pass.Headless) == 0 || left == 0 {
			t.effects.Unsettled = t.effects.Unsettled || pass.More || len(t.set.misfits)+len(t.set.deletedDags) > 0
			return nil
		}
		if err := t.readHeadsFor(ctx, pass); err != nil {
			return err
		}
	}
}

// readHeadsFor reads the heads that a pass has stopped for. To save round trips it also
// reads on in the lanes that the pass took more from than they have left.
func (t *tx) readHeadsFor(ctx context.Context, pass router.Pass) error {
	taken := map[int]int{}
	for _, id := range pass.Headless {
		taken[id] = 0
	}
	for _, grant := range pass.Grants {
		taken[grant.Lane]++
	}
	t.saveWaiting()
	var lanes []*lane
	for id, count := range taken {
		if l := t.set.lanesByID[id]; len(l.heads) <= count && int64(len(l.heads)) < l.Waiting {
			lanes = append(lanes, l)
		}
	}
	short, err := t.set.readHeads(ctx, t.sql, lanes)
	for _, l := range short {
		// The rows are the truth. A counter that promised more would have admission ask for ever.
		t.ledger.config.Logger.Error("a lane counted more waiting tasks than it has", "team", l.Team.Token(), "pool", l.Pool)
		t.changeLane(l)
		t.set.addWaiting(l, int64(len(l.heads))-l.Waiting)
	}
	return err
}

// grant gives a lane's first task its slots.
func (t *tx) grant(l *lane, queued terms) {
	head := t.takeHead(l)
	l.Queued++
	l.Slots += int64(head.slots)
	granted := &lease{seq: head.seq, lane: l, size: head.size, since: head.since, terms: queued}
	t.set.addLease(granted)
	t.changed.leases = append(t.changed.leases, granted)
}

// requeueSurplus sends back to waiting the queued tasks that live workers can no longer start.
func (t *tx) requeueSurplus(ctx context.Context) error {
	var surplus []*lease
	for q := range t.set.backedUp {
		if unclaimed := q.unclaimedLeases(); int64(len(unclaimed)) > q.live.Free {
			surplus = append(surplus, unclaimed[q.live.Free:]...)
		}
	}
	return t.requeue(ctx, surplus)
}

// requeue sends queued tasks back to the places that they had among the waiting.
func (t *tx) requeue(ctx context.Context, leases []*lease) error {
	if len(leases) == 0 {
		return nil
	}
	leases = slices.Clone(leases)
	tasks, err := t.release(ctx, leases)
	if err != nil {
		return err
	}
	return t.reinsert(ctx, tasks, func(i int) time.Time { return leases[i].since })
}
