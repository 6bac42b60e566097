package dispatcher

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/internal/store"
)

// sweepBatch bounds the memory of a sweep: a posting may be 1 MiB.
const sweepBatch = 32

// runPublish publishes what this replica's turns commit, straight from memory,
// and sweeps up what any replica failed to.
func (d *Dispatcher) runPublish(ctx context.Context) error {
	sweep := time.NewTicker(time.Second)
	defer sweep.Stop()
	for trouble := d.trouble("publish"); ; {
		select {
		case <-ctx.Done():
			// What is left would otherwise wait for the next start, or another replica.
			parting, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
			defer cancel()
			_ = d.publish(parting, d.drainPosted(nil))
			return nil
		case postings := <-d.posted:
			trouble.note(ctx, d.publish(ctx, d.drainPosted(postings)))
		case <-sweep.C:
			trouble.note(ctx, d.sweep(ctx))
		}
	}
}

func (d *Dispatcher) drainPosted(postings []*store.Posting) []*store.Posting {
	for range len(d.posted) {
		postings = append(postings, <-d.posted...)
	}
	return postings
}

func (d *Dispatcher) sweep(ctx context.Context) error {
	for d.conn.IsConnected() {
		attempt, cancel := context.WithTimeout(ctx, turnTimeout)
		postings, err := d.store.TakeOverdue(attempt, sweepBatch)
		cancel()
		if err != nil {
			return err
		}
		if err := d.publish(ctx, d.drainPosted(postings)); err != nil || len(postings) < sweepBatch {
			return err
		}
	}
	return nats.ErrDisconnected
}

// publish puts postings on the out stream, and removes from the outbox those
// that it acknowledged. The rest stay there for a later sweep.
func (d *Dispatcher) publish(ctx context.Context, postings []*store.Posting) error {
	if len(postings) == 0 {
		return nil
	}
	if !d.conn.IsConnected() {
		return nats.ErrDisconnected
	}
	ctx, cancel := context.WithTimeout(ctx, turnTimeout)
	defer cancel()

	var failure error
	var published []int64
	// In stretches, to stay under the client's limit on pending acknowledgements.
	for stretch := range slices.Chunk(postings, 1000) {
		acks := map[int64]jetstream.PubAckFuture{}
		for _, posting := range stretch {
			ack, err := d.js.PublishAsync(posting.Subject, posting.Body)
			if err != nil {
				failure = err
				break
			}
			acks[posting.ID] = ack
		}
		for id, ack := range acks {
			select {
			case <-ack.Ok():
				published = append(published, id)
			case failure = <-ack.Err():
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		if failure != nil {
			break
		}
	}
	if errors.Is(failure, jetstream.ErrNoStreamResponse) {
		failure = errors.Join(failure, d.ensureStreams(ctx))
	}
	if failure != nil {
		failure = fmt.Errorf("publish to the out stream: %w", failure)
	}
	if len(published) == 0 {
		return failure
	}
	return errors.Join(failure, d.store.Published(ctx, published))
}
