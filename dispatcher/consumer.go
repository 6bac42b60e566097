package dispatcher

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/sourcegraph/conc/pool"

	"github.com/plenum-dispatch/plenum/events"
)

const (
	// ackWait is how long the broker leaves a message with a replica that says nothing of it.
	ackWait = 10 * time.Second
	// maxAckPending is asked for, and halved until the broker allows it.
	maxAckPending = 50_000
	// releasedConsumer is the one consumer, of every subject, that replicas of schema 4 have.
	releasedConsumer = "intake"

	// maxAheadMessages and maxAheadItems bound what one look ahead takes of a line.
	maxAheadMessages, maxAheadItems = 32, 200
	// maxStreamRequests is how many requests for single messages are under way at once.
	maxStreamRequests = 16
	// minPurged is how many messages it takes for one purge to cost the broker less than
	// their acknowledgements.
	minPurged = 500
)

// runConsumer fills the buffer from the intake's consumer, which it makes again whenever it fails.
func (in *intake[T]) runConsumer(ctx context.Context) {
	for failures := in.failureLog(in.kind + " consumer"); ; {
		failures.note(ctx, in.consume(ctx, failures))
		if !pause(ctx, retryPause) {
			return
		}
	}
}

func (in *intake[T]) consume(ctx context.Context, failures *failureLog) error {
	if err := in.ensureStreams(ctx); err != nil {
		return err
	}
	consumer, err := in.ensureConsumer(ctx, in.kind, in.subjects)
	if err != nil {
		return err
	}
	allowed := consumer.CachedInfo().Config
	in.buffer.restart(allowed.MaxAckPending)
	var prefetch jetstream.PullConsumeOpt = jetstream.PullMaxBytes(maxBatchBytes + int(in.conn.MaxPayload()))
	if allowed.MaxRequestBatch > 0 {
		// A pull that is bounded by bytes asks for a million messages. These may be 1 MiB each.
		prefetch = jetstream.PullMaxMessages(min(allowed.MaxRequestBatch, 128))
	}

	consuming, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	subscription, err := consumer.Consume(func(delivery jetstream.Msg) { in.receive(consuming, delivery) },
		prefetch, jetstream.PullExpiry(5*time.Second), jetstream.PullHeartbeat(time.Second),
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
	failures.note(ctx, nil)
	select {
	case <-consuming.Done():
		return context.Cause(consuming)
	case <-subscription.Closed():
		return errors.New("the intake consumer was closed")
	}
}

func (in *intake[T]) receive(ctx context.Context, delivery jetstream.Msg) {
	at, err := delivery.Metadata()
	if err != nil || ctx.Err() != nil {
		return // It comes again.
	}
	m := &message{
		messageID: messageID{at.Sequence.Stream, at.Timestamp.UnixNano()},
		subject:   delivery.Subject(), size: len(delivery.Data()), delivery: delivery,
	}
	if items := in.split(m, delivery.Data()); len(items) == 0 {
		_ = delivery.Ack() // An empty array.
	} else if !in.buffer.addDelivered(m, items, at) {
		in.buffer.awaitRoom(ctx)
	}
}

// ensureConsumer makes a consumer of the intake stream, within the broker's limits.
func (d *Dispatcher) ensureConsumer(ctx context.Context, name string, subjects []string) (jetstream.Consumer, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	config := jetstream.ConsumerConfig{
		Durable: name, FilterSubjects: subjects, AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait, MaxAckPending: maxAckPending,
	}
	for replaced := false; ; {
		consumer, err := d.js.CreateOrUpdateConsumer(ctx, events.InStream, config)
		switch {
		case err == nil:
			return consumer, nil
		case hasCode(err, codeMaxAckPendingExceeded) && config.MaxAckPending > 1:
			config.MaxAckPending /= 2
		case hasCode(err, codeConsumerNotUnique) && !replaced:
			// Once ours exist it cannot be made again, so an older replica takes no more messages.
			replaced, _ = true, d.js.DeleteConsumer(ctx, events.InStream, releasedConsumer)
		default:
			return nil, fmt.Errorf("set up the consumer %s of %s: %w", name, events.InStream, err)
		}
	}
}

// runLookAhead keeps a line from waiting behind another on the stream. The consumer delivers
// in the stream's order, so while it lags, lines that have nothing in the buffer have their
// next messages fetched by subject. A consumer for each team would cost most of the rate.
func (in *intake[T]) runLookAhead(ctx context.Context) {
	for failures := in.failureLog(in.kind + " look-ahead"); in.buffer.lagging.wait(ctx); {
		failures.note(ctx, in.lookAhead(ctx))
	}
}

func (in *intake[T]) lookAhead(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	stream, lines, err := in.intakeLines(ctx)
	if err != nil {
		return err
	}
	fetches := pool.New().WithErrors().WithFirstError().WithMaxGoroutines(maxStreamRequests)
	for line, after := range in.buffer.starved(lines) {
		if kindOf(line) == in.kind {
			fetches.Go(func() error { return in.fetchAhead(ctx, stream, line, after, min(lines[line], maxAheadMessages)) })
		}
	}
	return fetches.Wait()
}

func (in *intake[T]) fetchAhead(ctx context.Context, stream jetstream.Stream, line string, after, most uint64) error {
	for taken := 0; most > 0 && taken < maxAheadItems; most-- {
		found, err := nextMessage(ctx, stream, line, after)
		if found == nil {
			return err
		}
		m := &message{messageID: messageID{found.Sequence, found.Time.UnixNano()}, subject: line, size: len(found.Data)}
		items := in.split(m, found.Data)
		if len(items) > 0 && !in.buffer.addAhead(m, items) {
			break
		}
		after, taken = found.Sequence, taken+len(items)
	}
	return nil
}

// nextMessage returns a subject's first message after a sequence, or nil if there is none.
func nextMessage(ctx context.Context, stream jetstream.Stream, subject string, after uint64) (*jetstream.RawStreamMsg, error) {
	found, err := stream.GetMsg(ctx, after+1, jetstream.WithGetMsgSubject(subject))
	if err != nil && !errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, fmt.Errorf("read %s on the intake stream: %w", subject, err)
	}
	return found, nil
}

// acknowledge takes committed messages off the intake stream. If that fails, the ledger
// knows them when they come again.
func (d *Dispatcher) acknowledge(ctx context.Context, messages []*message) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	var delivered, foundAhead []*message
	for _, m := range messages {
		if m.delivery != nil {
			delivered = append(delivered, m)
		} else {
			foundAhead = append(foundAhead, m)
		}
	}
	for _, m := range delivered[d.purgeFront(ctx, delivered):] {
		_ = m.delivery.Ack()
	}
	if len(foundAhead) == 0 {
		return
	}
	stream, err := d.intakeStream(ctx)
	if err != nil {
		return
	}
	deletions := pool.New().WithMaxGoroutines(maxStreamRequests)
	for _, m := range foundAhead {
		deletions.Go(func() {
			// The stream may have given the number to another message since.
			if now, err := stream.GetMsg(ctx, m.sequence); err == nil && now.Time.UnixNano() == m.stored {
				_ = stream.DeleteMsg(ctx, m.sequence)
			}
		})
	}
	deletions.Wait()
}

// purgeFront removes the first of the messages at a stroke, as far as they are the stream's
// front, and returns how many that were. At one task a message that saves 7% of the time.
func (d *Dispatcher) purgeFront(ctx context.Context, messages []*message) int {
	// A broker in another process could lose its tail, and give the same numbers to new
	// messages, between our look at the stream and the purge.
	if !d.config.Alone || len(messages) < minPurged {
		return 0
	}
	stream, err := d.intakeStream(ctx)
	if err != nil {
		return 0
	}
	first, count := stream.CachedInfo().State.FirstSeq, 0
	for count < len(messages) && messages[count].sequence == first+uint64(count) {
		count++
	}
	if count < minPurged || stream.Purge(ctx, jetstream.WithPurgeSequence(first+uint64(count))) != nil {
		return 0
	}
	return count
}
