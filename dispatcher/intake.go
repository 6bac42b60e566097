package dispatcher

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/sourcegraph/conc"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// These bound what one intake turn takes.
const intakeBatchItems, intakeBatchBytes = 4000, 3 << 20

// delivery is a message from the intake stream, split into its objects.
type delivery struct {
	message jetstream.Msg
	items   []item
}

// item is one object that was sent in.
type item struct {
	object  []byte
	isAsset bool
	// rejection is set if the message could not even be split.
	rejection *events.Rejection
	// task and fault are read as the message arrives, while an earlier turn is at work.
	task  events.Task
	fault *events.Rejection
	// caller is who sent it over HTTP.
	caller string
	// message and index are where on the stream it was, if it came from there.
	message jetstream.Msg
	index   int
}

// fallbackID names an object that gave no id of its own. It is the same when the
// message is delivered again. The time is in it because a stream that loses its
// tail, or is made anew, reuses its sequence numbers.
func (i *item) fallbackID() string {
	hash := sha256.New()
	if i.message != nil {
		if at, err := i.message.Metadata(); err == nil {
			fmt.Fprintln(hash, at.Sequence.Stream, at.Timestamp.UnixNano(), i.index)
		}
	}
	hash.Write(i.object)
	return fmt.Sprintf("malformed-%x", hash.Sum(nil)[:10])
}

func split(message jetstream.Msg) delivery {
	objects, rejection := events.Split(message.Data())
	if rejection != nil {
		objects = [][]byte{nil}
	}
	items := make([]item, len(objects))
	for i, object := range objects {
		items[i] = item{object: object, isAsset: message.Subject() == events.AssetSubject, rejection: rejection, message: message, index: i}
		if !items[i].isAsset {
			items[i].task, items[i].fault = events.ParseTask(object)
		}
	}
	return delivery{message: message, items: items}
}

func (d *Dispatcher) runIntake(ctx context.Context) error {
	arrivals, batches := make(chan delivery), make(chan []delivery)
	ctx, cancel := context.WithCancel(ctx)
	var helpers conc.WaitGroup
	defer helpers.Wait()
	defer cancel()
	helpers.Go(func() {
		gather(ctx, arrivals, batches, func(one delivery) float64 {
			return max(float64(max(len(one.items), 1))/intakeBatchItems, float64(len(one.message.Data()))/intakeBatchBytes)
		})
	})
	helpers.Go(func() {
		defer cancel()
		for trouble := d.trouble("intake stream"); ; {
			trouble.note(ctx, d.consume(ctx, arrivals, trouble))
			if !pause(ctx, retryPause) {
				return
			}
		}
	})

	committed := make(chan []delivery)
	defer close(committed)
	helpers.Go(func() {
		for batch := range committed {
			d.acknowledge(ctx, batch)
		}
	})

	for trouble := d.trouble("intake"); ; {
		select {
		case <-ctx.Done():
			return nil
		case batch := <-batches:
			var items []*item
			for _, one := range batch {
				for i := range one.items {
					items = append(items, &one.items[i])
				}
			}
			if d.takeInExpress(ctx, items) {
				trouble.note(ctx, nil)
			} else if !d.takeIn(ctx, items, trouble) {
				return nil
			}
			committed <- batch
		}
	}
}

// consume delivers the intake stream until that stops working.
func (d *Dispatcher) consume(ctx context.Context, arrivals chan<- delivery, trouble *trouble) error {
	if err := d.ensureStreams(ctx); err != nil {
		return err
	}
	setup, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	consumer, err := d.js.CreateOrUpdateConsumer(setup, events.InStream, jetstream.ConsumerConfig{
		Durable: intakeConsumer, AckPolicy: jetstream.AckExplicitPolicy, AckWait: 10 * time.Second, MaxAckPending: 50_000,
	})
	if err != nil {
		return fmt.Errorf("set up the intake consumer: %w", err)
	}

	consuming, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	subscription, err := consumer.Consume(
		func(message jetstream.Msg) { send(ctx, arrivals, split(message)) },
		jetstream.PullMaxBytes(2*intakeBatchBytes+int(d.conn.MaxPayload())), jetstream.PullExpiry(5*time.Second), jetstream.PullHeartbeat(time.Second),
		jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) {
			// After any of these the consumer, or its stream, may have to be made again.
			if errors.Is(err, jetstream.ErrNoHeartbeat) || errors.Is(err, jetstream.ErrConsumerDeleted) || errors.Is(err, nats.ErrNoResponders) {
				stop(err)
			}
		}))
	if err != nil {
		return fmt.Errorf("consume the intake stream: %w", err)
	}
	defer subscription.Stop()
	trouble.note(ctx, nil)
	select {
	case <-consuming.Done():
		return context.Cause(consuming)
	case <-subscription.Closed():
		return errors.New("the intake consumer was closed")
	}
}

// takeIn commits items, however long that takes, unless ctx ends first. Holding
// on to them through an outage is what keeps them in order.
func (d *Dispatcher) takeIn(ctx context.Context, items []*item, trouble *trouble) bool {
	for {
		attempt, cancel := context.WithTimeout(ctx, turnTimeout)
		_, err := d.intake(attempt, func(t *turn) error { return t.take(attempt, items) })
		cancel()
		switch {
		// Validation should leave Postgres nothing to refuse. If it does, the item
		// must still not hold up the stream: find it, and reject it.
		case store.IsDataError(err) && len(items) > 1:
			return d.takeIn(ctx, items[:len(items)/2], trouble) && d.takeIn(ctx, items[len(items)/2:], trouble)
		case store.IsDataError(err) && items[0].rejection == nil:
			d.log.Error("Postgres refused a message that passed validation", "error", err)
			items[0].rejection = events.Reject(events.Malformed, "the message holds a value that cannot be stored")
			continue
		}
		trouble.note(ctx, err)
		if err == nil {
			return true
		}
		if !pause(ctx, retryPause) {
			return false
		}
	}
}
