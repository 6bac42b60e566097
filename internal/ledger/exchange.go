package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

const (
	// maxStops keeps the list of tasks to stop inside the margin that events.MaxMessageBytes
	// leaves. The rest follow once these are reported.
	maxStops = 400
	// maxClaimedBytes bounds what one transaction hands out of one queue. The workers that
	// then still have room are notified.
	maxClaimedBytes = 8 << 20
)

// Request is a worker's exchange, whose text has been made fit to store.
type Request struct {
	events.Exchange
	// Team is the one in its subject.
	Team events.Team
	// Reply is set by [Ledger.Exchange], unless the ledger has a newer exchange of the worker.
	Reply *events.Exchanged
}

// claimer is a worker that a transaction answers.
type claimer struct {
	*Request
	worker *worker
	// repeat says that the ledger has seen this exchange before.
	repeat bool
}

// Exchange takes the reports and heartbeats of distinct workers, and lets them claim
// tasks. The replies count only if it succeeds.
func (l *Ledger) Exchange(ctx context.Context, requests []*Request) error {
	return l.dispatch(ctx, func(ctx context.Context, t *tx) error {
		if err := t.lockAdmission(ctx); err != nil {
			return err
		}
		return t.exchange(ctx, requests)
	})
}

// exchange takes the workers' word. They claim tasks when the transaction ends: see [tx.finish].
func (t *tx) exchange(ctx context.Context, requests []*Request) error {
	var reported []*lease
	var finals []outcome
	for _, request := range requests {
		if c := t.hear(request); c != nil {
			reported, finals = t.takeReports(c, reported, finals)
		}
	}
	if err := t.endLeases(ctx, reported, finals); err != nil {
		return err
	}
	for _, c := range t.claimers {
		t.takeHeartbeat(c)
	}
	return t.answerRepeats(ctx)
}

// hear updates a worker from its exchange. It returns nil if that is stale.
func (t *tx) hear(request *Request) *claimer {
	w := t.set.worker(workerKey(request.Team, request.WorkerID))
	if request.Sequence < w.sequence {
		return nil
	}
	c := &claimer{Request: request, worker: w, repeat: request.Sequence == w.sequence}
	c.Reply = &events.Exchanged{Sequence: request.Sequence, HeartbeatSeconds: t.ledger.Heartbeat().Seconds()}
	queue := router.Queue{Team: request.Team, Executor: request.Executor}
	if !t.catalog.HasQueue(queue) {
		// Its reports still count, so that it can finish what it has.
		c.Reply.Error = fmt.Sprintf("%s is not in [core] executor", queue)
	}
	row := w.workerRow
	if !c.repeat {
		row.sequence, row.Worker = request.Sequence, Worker{
			Queue: queue, Name: request.Name, Concurrency: int64(request.Concurrency), Free: int64(request.Free),
			Draining: request.Draining || c.Reply.Error != "",
		}
	}
	row.HeardAt = t.now
	t.changeWorker(w, row)
	t.claimers = append(t.claimers, c)
	return c
}

// heldLease returns the lease that has a dispatch id, if it is the claimer's.
func (t *tx) heldLease(c *claimer, dispatchID string) *lease {
	if l := t.set.leases[dispatchSeq(dispatchID)]; l != nil && l.holder == c.worker && l.hasID(dispatchID) {
		return l
	}
	return nil
}

// takeReports appends the leases that a claimer reports on, and their final states. A
// report that is stale, or another worker's, changes nothing.
func (t *tx) takeReports(c *claimer, leases []*lease, finals []outcome) ([]*lease, []outcome) {
	for _, report := range c.Reports {
		l := t.heldLease(c, report.DispatchID)
		if l == nil || l.reported {
			continue
		}
		final := outcome{state: report.State, message: report.Message, worker: c.Name}
		switch {
		case report.State == events.Success: // Even if cancelled: it was too late, and the work is done.
		case l.cancelled:
			final.state, final.message = events.Cancelled, "cancelled while running"
		default:
			final.reason, final.message = events.TaskFailed, cmp.Or(report.Message, "the task failed")
		}
		l.reported, leases, finals = true, append(leases, l), append(finals, final)
	}
	return leases, finals
}

// takeHeartbeat renews the leases that a claimer holds, and tells it which tasks to stop.
// If it names all that it has, only the worker's own row is written.
func (t *tx) takeHeartbeat(c *claimer) {
	named := make(map[*lease]bool, len(c.Holding))
	for _, dispatchID := range c.Holding {
		if l := t.heldLease(c, dispatchID); l != nil {
			named[l] = true
		} else {
			c.stop(dispatchID)
		}
	}
	for _, l := range c.worker.leases {
		if l.cancelled {
			c.stop(l.dispatchID())
		}
		if len(named) > 0 && l.leftOut == named[l] {
			t.changeLease(l)
			l.heardAt, l.leftOut = l.lastHeard(), !named[l]
		}
	}
	if len(named) > 0 {
		c.worker.heartbeatAt = t.now
	}
}

func (c *claimer) stop(dispatchID string) {
	if len(c.Reply.Stop) < maxStops && len(dispatchID) <= maxDispatchIDLength {
		c.Reply.Stop = append(c.Reply.Stop, dispatchID)
	}
}

// answerRepeats gives workers whose reply was lost the tasks that it held.
func (t *tx) answerRepeats(ctx context.Context) error {
	var claimed []*lease
	replies := map[*worker]*events.Exchanged{}
	for _, c := range t.claimers {
		if !c.repeat {
			continue
		}
		replies[c.worker] = c.Reply
		for _, l := range c.worker.leases {
			if l.claim == c.Sequence {
				t.changeLease(l)
				l.heardAt = t.now // It could not have named it in a heartbeat.
				claimed = append(claimed, l)
			}
		}
	}
	slices.SortFunc(claimed, func(a, b *lease) int { return cmp.Compare(a.seq, b.seq) })
	if err := t.loadTasks(ctx, claimed, true); err != nil {
		return err
	}
	for _, l := range claimed {
		l.addTo(replies[l.holder])
	}
	return nil
}

// handOut lets the claimers claim queued tasks, those with the most room first. Filling
// one worker before the next keeps the number of exchanges low.
func (t *tx) handOut(ctx context.Context) error {
	slices.SortStableFunc(t.claimers, func(a, b *claimer) int { return cmp.Compare(b.worker.Free, a.worker.Free) })
	offers := make([][]*lease, len(t.claimers))
	var offered []*lease
	left, bytesLeft := map[*queue][]*lease{}, map[*queue]int{}
	for i, c := range t.claimers {
		q := c.worker.countedIn
		if c.repeat || q == nil {
			continue
		}
		if _, found := left[q]; !found {
			left[q], bytesLeft[q] = q.unclaimedLeases(), maxClaimedBytes
		}
		count, bytes, room := 0, 0, min(events.MaxMessageBytes, bytesLeft[q])
		for ; count < min(len(left[q]), int(c.worker.Free)) && bytes+left[q][count].size <= room; count++ {
			bytes += left[q][count].size
		}
		offers[i], left[q], bytesLeft[q] = left[q][:count], left[q][count:], bytesLeft[q]-bytes
		offered = append(offered, offers[i]...)
	}
	if err := t.loadTasks(ctx, offered, true); err != nil {
		return err
	}
	for i, c := range t.claimers {
		if len(offers[i]) > 0 {
			t.claim(c, offers[i])
		}
	}
	return nil
}

// claim starts queued tasks.
func (t *tx) claim(c *claimer, leases []*lease) {
	startedAt := new(t.now)
	c.Reply.Tasks = make([]events.Dispatch, 0, len(leases))
	for _, l := range leases {
		if l.seq <= t.set.deletedDags[l.task.DagID] {
			// Its Dag is gone, and the rejection of that one's backlog has not come this far.
			t.free(l)
			t.reject(*l.task, router.RejectUnknownDag(l.task.DagID))
			continue
		}
		t.changeLease(l)
		t.changeLane(l.lane)
		l.workerKey, l.claim, l.startedAt, l.heardAt = c.worker.key, c.Sequence, startedAt, t.now
		c.worker.hold(l)
		l.lane.Queued--
		l.lane.Running++
		l.addTo(c.Reply)
		t.announce(l.task.in(events.Running, "", ""))
		t.effects.Counts.start(l.lane.Lane, t.now.Sub(l.since))
	}
	row := c.worker.workerRow
	row.Free -= int64(len(c.Reply.Tasks))
	t.changeWorker(c.worker, row)
}

// addTo puts a lease's task in a reply. The working set keeps no payload.
func (l *lease) addTo(reply *events.Exchanged) {
	reply.Tasks = append(reply.Tasks, events.Dispatch{DispatchID: l.dispatchID(), Work: l.task.Work, Token: l.token(), Payload: l.task.payload})
	l.task.payload = nil
}
