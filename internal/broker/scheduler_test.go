package broker_test

import (
	"context"
	"errors"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestSchedulerPublishesAndFollows(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		scheduler, err := client.Connect(s.url, secretOf("scheduler"))
		must(t, err)
		defer scheduler.Close()
		must(t, scheduler.PublishJSON(ctx, events.TaskSubject, []byte("{}")))
		must(t, scheduler.PublishJSON(ctx, events.AssetSubject, []byte("{}")))

		_, err = s.streams.Publish(ctx, events.OutcomeSubject("team_a"), []byte("[{}]"))
		must(t, err)
		for _, name := range []string{"", "durable"} {
			following, stop := context.WithCancel(ctx)
			heard := errors.New("heard nothing")
			must(t, scheduler.Follow(following, client.Follower{Name: name, Outcome: func(events.Outcome) error {
				heard = nil
				stop()
				return nil
			}}))
			stop()
			must(t, heard)
		}

		consumer, err := s.streams.Consumer(ctx, events.OutStream, "durable")
		must(t, err)
		testbed.Eventually(t, "the outcome is acknowledged", func() bool {
			info, err := consumer.Info(ctx)
			return err == nil && info.AckFloor.Stream == 1
		})
	})
}

// The older API of nats.go makes the same requests as nats-py: it finds the
// stream by subject, and reads in order through a push consumer.
func TestSchedulerFollowsWithTheOlderAPI(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		// Enough that the server asks for flow control before the end.
		const count, size = 16, 512 << 10
		for range count {
			_, err := s.streams.Publish(t.Context(), events.OutcomeSubject("team_a"), make([]byte, size))
			must(t, err)
		}
		conn := s.as(t, "scheduler")
		streams, err := conn.JetStream()
		must(t, err)
		_, err = streams.AccountInfo()
		must(t, err)

		pushed, err := streams.SubscribeSync(events.OutSubjects, nats.OrderedConsumer())
		must(t, err)
		for range count {
			next(t, pushed)
		}
		pulled, err := streams.PullSubscribe(events.OutSubjects, "durable")
		must(t, err)
		messages, err := pulled.Fetch(1, nats.MaxWait(patience))
		must(t, err)
		must(t, messages[0].AckSync())
		must(t, streams.DeleteConsumer(events.OutStream, "durable"))
		must(t, verdict(t, conn))
	})
}
