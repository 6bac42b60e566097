package dispatcher

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
)

// leastPurged is how many messages it takes for one purge to cost the broker less
// than their acknowledgements.
const leastPurged = 500

// acknowledge takes committed messages off the intake stream. If that fails, the
// ledger knows them when they come again.
func (d *Dispatcher) acknowledge(ctx context.Context, batch []delivery) {
	// A broker in another process could lose its tail, and give the same numbers to
	// new messages, between our look at the stream and the purge.
	if d.config.Alone && len(batch) >= leastPurged && d.purgeFront(ctx, batch) {
		return
	}
	for _, one := range batch {
		_ = one.message.Ack()
	}
}

// purgeFront removes the messages at a stroke, if they are all of the stream's front.
func (d *Dispatcher) purgeFront(ctx context.Context, batch []delivery) bool {
	var first, next uint64
	for i, one := range batch {
		at, err := one.message.Metadata()
		if err != nil || i > 0 && at.Sequence.Stream != next {
			return false
		}
		if next = at.Sequence.Stream + 1; i == 0 {
			first = at.Sequence.Stream
		}
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	stream, err := d.js.Stream(ctx, events.InStream)
	return err == nil && stream.CachedInfo().State.FirstSeq == first && stream.Purge(ctx, jetstream.WithPurgeSequence(next)) == nil
}
