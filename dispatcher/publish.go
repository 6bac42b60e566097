package dispatcher

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/internal/store"
)

// sweepBatch bounds the memory of a sweep: a posting may be 2 MiB.
const sweepBatch = 16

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
	for len(postings) > 0 && failure == nil {
		// In stretches, to stay under the client's limit on pending acknowledgements.
		count := 0
		for messages := 0; count < len(postings) && messages < 1000; count++ {
			messages += len(postings[count].Messages)
		}
		published, failure = d.publishStretch(ctx, postings[:count], published)
		postings = postings[count:]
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

// publishStretch adds to published the postings whose every message was acknowledged.
func (d *Dispatcher) publishStretch(ctx context.Context, postings []*store.Posting, published []int64) (_ []int64, failure error) {
	acks := make([][]jetstream.PubAckFuture, len(postings))
	for i, posting := range postings {
		for _, message := range posting.Messages {
			if failure == nil {
				var ack jetstream.PubAckFuture
				if ack, failure = d.js.PublishAsync(message.Subject, message.Body); failure == nil {
					acks[i] = append(acks[i], ack)
				}
			}
		}
	}
	for i, posting := range postings {
		missing := len(posting.Messages)
		for _, ack := range acks[i] {
			select {
			case <-ack.Ok():
				missing--
			case failure = <-ack.Err():
			case <-ctx.Done():
				return published, context.Cause(ctx)
			}
		}
		if missing == 0 {
			published = append(published, posting.ID)
		}
	}
	return published, failure
}
