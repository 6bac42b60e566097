package dispatcher

import (
	"context"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
)

func (d *Dispatcher) runTick(ctx context.Context) error {
	trouble, reconnects := d.trouble("tick"), d.conn.Stats().Reconnects
	for pause(ctx, min(time.Second, d.config.LeaseTimeout/10)) {
		// Silence means something only if we could have heard.
		err := d.conn.FlushTimeout(d.config.LeaseTimeout / 2)
		if now := d.conn.Stats().Reconnects; now != reconnects {
			reconnects = now
			d.outage.Store(true)
		}
		if err != nil {
			err = fmt.Errorf("reach NATS: %w", err)
		} else {
			d.probeCluster(ctx)
			err = d.tick(ctx)
		}
		if err != nil {
			d.outage.Store(true)
		}
		trouble.note(ctx, err)
	}
	return nil
}

// probeCluster counts it as an outage if a cluster's streams do not answer. Our own
// node may answer pings while the routes to the workers' nodes stand still.
func (d *Dispatcher) probeCluster(ctx context.Context) {
	if d.conn.ConnectedClusterName() == "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, d.config.LeaseTimeout/4)
	defer cancel()
	if _, err := d.intakeState(ctx); err != nil {
		d.outage.Store(true)
	}
}

// tick expires leases. Like any turn it also picks up a new catalog, and admits.
func (d *Dispatcher) tick(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, turnTimeout)
	defer cancel()
	_, err := d.admission(ctx, func(t *turn) error {
		// Heartbeats wait unheard behind a turn that is stuck on a silent connection.
		if since := d.answering.Load(); since != nil && time.Since(*since) > d.config.LeaseTimeout/2 {
			d.outage.Store(true)
		}
		// A long gap since any replica's tick is an outage that nobody saw fail.
		t.SaveTick(d.outage.Swap(false) || t.Now.Sub(t.TickedAt) > d.config.LeaseTimeout/2)
		t.DropEmptyLanes()
		t.DropWorkers(t.Now.Add(-10 * d.config.LeaseTimeout))
		for queue := range t.unclaimed() {
			t.stirred[queue] = true
		}

		deadline := t.Now.Add(-d.config.LeaseTimeout)
		if t.LeasesSince.After(deadline) {
			deadline = time.Time{}
		}
		silent, err := t.Silent(ctx, deadline, d.HeardSince(t.Now))
		if err != nil {
			return err
		}
		var unclaimed, lost []*store.Lease
		for _, lease := range silent {
			if lease.Worker == "" {
				unclaimed = append(unclaimed, lease)
			} else {
				lost = append(lost, lease)
			}
		}
		if err := t.Requeue(ctx, unclaimed); err != nil {
			return err
		}
		return t.lose(ctx, lost, fmt.Sprintf("sent no heartbeat for %s", d.config.LeaseTimeout))
	})
	return err
}

// lose fails running tasks whose worker is gone.
func (t *turn) lose(ctx context.Context, leases []*store.Lease, how string) error {
	if len(leases) == 0 {
		return nil
	}
	names := make(map[string]string, len(t.Workers))
	for _, worker := range t.Workers {
		names[worker.Key] = worker.Name
	}
	endings := make([]store.Ending, len(leases))
	for i, lease := range leases {
		name := names[lease.Worker]
		endings[i] = store.Ending{State: events.Failed, Reason: events.WorkerLost, Message: fmt.Sprintf("worker %q %s", name, how), Worker: name}
		if lease.Cancelled {
			endings[i].State, endings[i].Reason = events.Cancelled, ""
		}
	}
	t.d.log.Warn("tasks are lost with their worker", "tasks", len(leases), "first", endings[0].Message)
	return t.end(ctx, leases, endings)
}

// Abandon gives up at once on the workers of this name. It is for a caller that
// knows them to be dead, and saves their slots from waiting out the lease.
func (d *Dispatcher) Abandon(ctx context.Context, name string) error {
	_, err := d.admission(ctx, func(t *turn) error {
		var dead []store.Worker
		var keys []string
		for i := range t.Workers {
			if worker := &t.Workers[i]; worker.Name == name {
				worker.Draining = true
				dead, keys = append(dead, *worker), append(keys, worker.Key)
			}
		}
		t.SaveWorkers(dead)
		leases, err := t.HeldBy(ctx, keys)
		if err != nil {
			return err
		}
		return t.lose(ctx, leases, "ended while the task was running")
	})
	return err
}
