package dispatcher

import (
	"cmp"
	"context"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// takeReports takes the claimers' word on the tasks that they hold: reports
// end leases, heartbeats renew them, and what is stale changes nothing.
func (t *turn) takeReports(ctx context.Context) error {
	named, err := t.leasesNamed(ctx)
	if err != nil {
		return err
	}
	var (
		ended   = make([]*store.Lease, 0, len(named))
		endings = make([]store.Ending, 0, len(named))
		repeats []string
	)
	claimers := make(map[string]*claimer, len(t.claimers))
	for _, c := range t.claimers {
		claimers[c.key] = c
		for _, report := range c.Reports {
			if lease := c.holds(report.DispatchID, named); lease != nil {
				delete(named, lease.Seq)
				ended, endings = append(ended, lease), append(endings, reported(lease, report, c.Name))
			}
		}
		for _, dispatchID := range c.Holding {
			if lease := c.holds(dispatchID, named); lease != nil {
				t.Renew(lease)
			} else {
				c.stop(dispatchID)
			}
		}
		if c.repeat {
			repeats = append(repeats, c.key)
		}
	}
	for _, cancelled := range t.Cancelled {
		if c := claimers[cancelled.Worker]; c != nil {
			c.stop(cancelled.DispatchID)
		}
	}
	if err := t.end(ctx, ended, endings); err != nil {
		return err
	}
	return t.answerAgain(ctx, repeats, claimers)
}

// leasesNamed reads the leases that the claimers speak of, by seq.
func (t *turn) leasesNamed(ctx context.Context) (map[int64]*store.Lease, error) {
	var seqs []int64
	note := func(dispatchID string) {
		if seq, valid := store.DispatchSeq(dispatchID); valid {
			seqs = append(seqs, seq)
		}
	}
	for _, c := range t.claimers {
		for _, report := range c.Reports {
			note(report.DispatchID)
		}
		for _, dispatchID := range c.Holding {
			note(dispatchID)
		}
	}
	leases, err := t.Leases(ctx, seqs)
	named := make(map[int64]*store.Lease, len(leases))
	for _, lease := range leases {
		named[lease.Seq] = lease
	}
	return named, err
}

// holds returns the lease that has a dispatch id, if it is the claimer's.
func (c *claimer) holds(dispatchID string, leases map[int64]*store.Lease) *store.Lease {
	seq, _ := store.DispatchSeq(dispatchID)
	if lease := leases[seq]; lease != nil && lease.Worker == c.key && lease.HasID(dispatchID) {
		return lease
	}
	return nil
}

func reported(lease *store.Lease, report events.Report, worker string) store.Ending {
	ending := store.Ending{State: report.State, Message: report.Message, Worker: worker}
	switch {
	case report.State == events.Success: // Even if cancelled: it was too late, and the work is done.
	case lease.Cancelled:
		ending.State, ending.Message = events.Cancelled, "cancelled while running"
	default:
		ending.Reason, ending.Message = events.TaskFailed, cmp.Or(report.Message, "the task failed")
	}
	return ending
}

// end frees the slots of leases, and gives each task the ending beside it.
func (t *turn) end(ctx context.Context, leases []*store.Lease, endings []store.Ending) error {
	tasks, err := t.Release(ctx, leases)
	if err != nil {
		return err
	}
	for i := range endings {
		endings[i].Task, endings[i].StartedAt = tasks[i], leases[i].StartedAt
	}
	return t.finish(ctx, endings)
}

// answerAgain gives workers whose reply was lost the tasks that it held.
func (t *turn) answerAgain(ctx context.Context, workers []string, claimers map[string]*claimer) error {
	if len(workers) == 0 {
		return nil
	}
	leases, err := t.HeldBy(ctx, workers)
	if err != nil {
		return err
	}
	var claimed []*store.Lease
	for _, lease := range leases {
		if lease.Claim == claimers[lease.Worker].Sequence {
			claimed = append(claimed, lease)
			t.Renew(lease) // It could not have named it in a heartbeat.
		}
	}
	_, err = t.fillReplies(ctx, claimed)
	return err
}

// handOut lets the claimers claim queued leases, and saves the workers.
func (t *turn) handOut(ctx context.Context, leases []*store.Lease) error {
	byQueue := map[router.Queue][]*claimer{}
	for _, c := range t.claimers {
		if !c.repeat && !c.worker.Draining {
			byQueue[c.queue] = append(byQueue[c.queue], c)
		}
	}
	claimed := make([]*store.Lease, 0, len(leases))
	for _, lease := range leases {
		var roomiest *claimer
		for _, c := range byQueue[lease.Lane().Queue] {
			if c.worker.Free > 0 && c.room >= lease.Size && (roomiest == nil || c.worker.Free > roomiest.worker.Free) {
				roomiest = c
			}
		}
		if roomiest != nil {
			roomiest.worker.Free--
			roomiest.room -= lease.Size
			t.Claim(lease, roomiest.key, roomiest.Sequence)
			claimed, t.stirred[lease.Lane().Queue] = append(claimed, lease), true
		}
	}
	workers := make([]store.Worker, len(t.claimers))
	for i, c := range t.claimers {
		workers[i] = *c.worker
	}
	t.SaveWorkers(workers)

	var err error
	if t.started, err = t.fillReplies(ctx, claimed); err != nil {
		return err
	}
	for _, lease := range claimed {
		t.tally.started = append(t.tally.started, start{lease.Lane(), t.Now.Sub(lease.Since)})
	}
	return nil
}

func (t *turn) announceStarts(ctx context.Context) error {
	for i := range t.started {
		if err := t.announce(ctx, t.started[i].Outcome(events.Running, "", "")); err != nil {
			return err
		}
	}
	return nil
}

// fillReplies puts the tasks of claimed leases in their workers' replies, and
// returns them in the same order.
func (t *turn) fillReplies(ctx context.Context, claimed []*store.Lease) ([]store.Task, error) {
	tasks, err := t.LeasedTasks(ctx, claimed)
	if err != nil {
		return nil, err
	}
	replies := make(map[string]*events.Exchanged, len(t.claimers))
	for _, c := range t.claimers {
		replies[c.key] = &c.reply
	}
	for i, lease := range claimed {
		reply := replies[lease.Worker]
		if reply.Tasks == nil {
			reply.Tasks = make([]events.Dispatch, 0, len(claimed)/len(replies))
		}
		reply.Tasks = append(reply.Tasks, events.Dispatch{
			DispatchID: lease.DispatchID(), Work: tasks[i].Work, Token: lease.Token(), Payload: tasks[i].Payload,
		})
	}
	return tasks, nil
}
