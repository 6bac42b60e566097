package client

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
)

// Follower says what to do with what Plenum publishes. Its functions are called
// one at a time. Each thing arrives at least once, and not always in order: drop
// an outcome whose Revision is not above the last for its task, and a run whose
// RunID is known.
type Follower struct {
	// Name makes the position durable: a later follower of the same name goes on
	// where this one stopped, and several at once share the messages. With no
	// name, following starts at the oldest message that the stream has kept.
	Name string
	// Outcome and Run may be nil. An error ends [Client.Follow], and the message
	// comes again to the next follower of the name.
	Outcome func(events.Outcome) error
	Run     func(events.Run) error
	// Unreadable is told of a message that cannot be read, or of one such element
	// of an array. That data is then passed over, and all else is delivered. If
	// Unreadable is nil, a warning goes to [slog.Default].
	Unreadable func(subject string, data []byte, err error)
}

// handlerError sets the follower's own errors apart from the broker's.
type handlerError struct{ error }

// Follow delivers outcomes and run requests until ctx ends, when it returns nil,
// or until the follower fails. It waits out outages.
func (c *Client) Follow(ctx context.Context, follower Follower) error {
	if follower.Unreadable == nil {
		follower.Unreadable = logUnreadable
	}
	for place := new(bookmark); ; {
		err := c.follow(ctx, follower, place)
		if failure, own := errors.AsType[handlerError](err); own {
			return failure.error
		}
		if errors.Is(err, jetstream.ErrInvalidConsumerName) {
			return err
		}
		if final := c.finalError(); final != nil && ctx.Err() == nil {
			return final
		}
		if !pause(ctx) {
			return nil
		}
	}
}

func (c *Client) follow(ctx context.Context, follower Follower, place *bookmark) error {
	if follower.Name == "" {
		// It acknowledges nothing, so what was lost with a connection is not sent again.
		var release func()
		ctx, release = c.untilReconnect(ctx)
		defer release()
	}
	consumer, err := c.consumer(ctx, follower.Name, place)
	if err != nil {
		return err
	}
	// Few at a time, since a message may hold thousands of outcomes.
	messages, err := consumer.Messages(jetstream.PullMaxMessages(64), jetstream.PullExpiry(5*time.Second), jetstream.PullHeartbeat(time.Second))
	if err != nil {
		return err
	}
	defer messages.Stop()
	for {
		message, err := messages.Next(jetstream.NextContext(ctx))
		if err != nil {
			return err
		}
		if follower.Name == "" {
			if news, err := place.advance(message); err != nil {
				return err
			} else if !news {
				continue
			}
		}
		if strings.HasPrefix(message.Subject(), strings.TrimSuffix(events.RunSubject("*"), "*")) {
			err = deliver(message, parseRuns, follower.Run, follower.Unreadable)
		} else {
			err = deliver(message, events.ParseOutcomes, follower.Outcome, follower.Unreadable)
		}
		switch {
		case follower.Name == "":
		case err != nil:
			_ = message.Nak() // If this is lost, the message comes again a little later.
		default:
			_ = message.Ack() // If this is lost, the message comes twice.
		}
		if err != nil {
			return handlerError{err}
		}
	}
}

func (c *Client) untilReconnect(ctx context.Context) (_ context.Context, release func()) {
	ctx, cancel := context.WithCancel(ctx)
	connected := c.conn.StatusChanged(nats.CONNECTED)
	go func() {
		<-connected // Removing the listener closes it.
		cancel()
	}()
	return ctx, func() { c.conn.RemoveStatusListener(connected) }
}

func (c *Client) consumer(ctx context.Context, name string, place *bookmark) (jetstream.Consumer, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	config := jetstream.ConsumerConfig{Durable: name, AckPolicy: jetstream.AckExplicitPolicy}
	if name == "" {
		stream, err := c.js.Stream(ctx, events.OutStream)
		if err != nil {
			return nil, err
		}
		config = place.resume(stream.CachedInfo().State)
	}
	config.FilterSubjects = []string{events.OutcomeSubject("*"), events.RunSubject("*")}
	return c.js.CreateOrUpdateConsumer(ctx, events.OutStream, config)
}
