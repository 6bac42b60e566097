package dispatcher

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/internal/ledger"
)

// sweepBatch bounds the memory of a sweep: a row may be 2 MiB.
const sweepBatch = 16

// runPublish publishes what this replica's transactions commit, straight from memory,
// and sweeps up what any replica failed to.
func (d *Dispatcher) runPublish(ctx context.Context) error {
	sweep := time.NewTicker(time.Second)
	defer sweep.Stop()
	for failures := d.failureLog("publish"); ; {
		select {
		case <-ctx.Done():
			// What is left would otherwise wait for the next start, or another replica.
			shutdown, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
			defer cancel()
			_ = d.publish(shutdown, d.drainCommitted(nil))
			return nil
		case rows := <-d.committed:
			failures.note(ctx, d.publish(ctx, d.drainCommitted(rows)))
		case <-sweep.C:
			failures.note(ctx, d.sweep(ctx))
		}
	}
}

func (d *Dispatcher) drainCommitted(rows []*ledger.OutboxRow) []*ledger.OutboxRow {
	for range len(d.committed) {
		rows = append(rows, <-d.committed...)
	}
	return rows
}

func (d *Dispatcher) sweep(ctx context.Context) error {
	for d.conn.IsConnected() {
		attempt, cancel := context.WithTimeout(ctx, ledger.Timeout)
		rows, more, err := d.ledger.TakeOverdue(attempt, sweepBatch)
		cancel()
		if err != nil {
			return err
		}
		if err := d.publish(ctx, d.drainCommitted(rows)); err != nil || !more {
			return err
		}
	}
	return nats.ErrDisconnected
}

// publish puts rows on the out stream, and removes from the outbox those
// that it acknowledged. The rest stay there for a later sweep.
func (d *Dispatcher) publish(ctx context.Context, rows []*ledger.OutboxRow) error {
	if len(rows) == 0 {
		return nil
	}
	if !d.conn.IsConnected() {
		return nats.ErrDisconnected
	}
	ctx, cancel := context.WithTimeout(ctx, ledger.Timeout)
	defer cancel()

	var failure error
	var published []int64
	for len(rows) > 0 && failure == nil {
		// In stretches, to stay under the client's limit on pending acknowledgements.
		count := 0
		for messages := 0; count < len(rows) && messages < 1000; count++ {
			messages += len(rows[count].Messages)
		}
		published, failure = d.publishStretch(ctx, rows[:count], published)
		rows = rows[count:]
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
	return errors.Join(failure, d.ledger.Published(ctx, published))
}

// publishStretch adds to published the rows whose every message was acknowledged.
func (d *Dispatcher) publishStretch(ctx context.Context, rows []*ledger.OutboxRow, published []int64) (_ []int64, failure error) {
	acks := make([][]jetstream.PubAckFuture, len(rows))
	for i, row := range rows {
		for _, message := range row.Messages {
			if failure == nil {
				var ack jetstream.PubAckFuture
				if ack, failure = d.js.PublishAsync(message.Subject, message.Body); failure == nil {
					acks[i] = append(acks[i], ack)
				}
			}
		}
	}
	for i, row := range rows {
		missing := len(row.Messages)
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
			published = append(published, row.ID)
		}
	}
	return published, failure
}
