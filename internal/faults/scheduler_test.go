//go:build linux

package faults

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

// scheduler publishes a workload in the background, as far as it is allowed to.
type scheduler struct {
	*client.Client
	parcels []parcel
	allowed int
	queue   chan parcel
	// sent counts the parcels that JetStream has acknowledged.
	sent atomic.Int64
}

func startScheduler(t *testing.T, connection *client.Client, parcels []parcel) *scheduler {
	s := &scheduler{Client: connection, parcels: parcels, queue: make(chan parcel, len(parcels))}
	background(t, "publish", func(ctx context.Context) error {
		for {
			select {
			case <-ctx.Done():
				return nil
			case next := <-s.queue:
				s.send(ctx, next)
				// Some go twice, as from a scheduler that restarted before it noted them.
				if s.sent.Add(1)%7 == 0 {
					s.send(ctx, next)
				}
			}
		}
	})
	return s
}

// allow lets the first count parcels go.
func (s *scheduler) allow(count int) {
	for ; s.allowed < count; s.allowed++ {
		s.queue <- s.parcels[s.allowed]
	}
}

// send sends it all again after any error, as the client asks its callers to.
func (s *scheduler) send(ctx context.Context, next parcel) {
	for ctx.Err() == nil {
		if s.PublishTasks(ctx, next.tasks...) == nil && s.PublishAssetEvents(ctx, next.event) == nil {
			return
		}
	}
}

// sendNow publishes tasks beside the workload.
func (s *scheduler) sendNow(t *testing.T, tasks ...events.Task) {
	t.Helper()
	await(t, "JetStream to take "+tasks[0].ID, func() bool { return s.PublishTasks(t.Context(), tasks...) == nil })
}
