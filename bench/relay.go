package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// withBroker runs beside a NATS server in this process.
func withBroker(run func(natsURL string) error) error {
	dir, err := os.MkdirTemp("", "plenum-bench-nats-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	broker, err := natsserver.NewServer(&natsserver.Options{Host: "127.0.0.1", Port: natsserver.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: dir})
	if err != nil {
		return err
	}
	broker.Start()
	defer broker.WaitForShutdown()
	defer broker.Shutdown()
	if !broker.ReadyForConnections(10 * time.Second) {
		return errors.New("NATS did not start")
	}
	return run(broker.ClientURL())
}

// relay is the road with no ledger: each task is one message that goes from an
// intake stream to a work queue, and from there to a stream of outcomes. It routes
// nothing, counts no slot, and can lose or repeat work.
func (b *bench) relay(ctx context.Context, round figures) error {
	return withBroker(func(natsURL string) error {
		conn, err := nats.Connect(natsURL)
		if err != nil {
			return err
		}
		defer conn.Close()
		js, err := jetstream.New(conn, jetstream.WithPublishAsyncMaxPending(2*b.tasks))
		if err != nil {
			return err
		}
		ctx, fail := context.WithCancelCause(ctx)
		defer fail(nil)

		tally := newTally(b.tasks)
		number := func(message jetstream.Msg) int {
			parsed, _ := strconv.Atoi(string(message.Data()[:10]))
			return parsed
		}
		forward := func(subject string, data []byte) {
			if _, err := js.PublishAsync(subject, data); err != nil {
				fail(err)
			}
		}
		for name, handle := range map[string]func(jetstream.Msg){
			"in":    func(message jetstream.Msg) { forward("queue", message.Data()) },
			"queue": func(message jetstream.Msg) { tally.run(number(message)); forward("out", message.Data()[:10]) },
			"out":   func(message jetstream.Msg) { tally.finish(number(message)) },
		} {
			stop, err := consume(ctx, js, name, handle)
			if err != nil {
				return err
			}
			defer stop()
		}

		body := func(number int) []byte { return fmt.Appendf(nil, "%010d%s", number, payload) }
		round["relay_per_second"], err = b.timeRate(ctx, tally, func(ctx context.Context) error {
			return inMessages(ctx, b.tasks, 1, body, func(ctx context.Context, bodies ...[]byte) error {
				_, err := js.Publish(ctx, "in", bodies[0])
				return err
			})
		})
		return err
	})
}

func consume(ctx context.Context, js jetstream.JetStream, name string, handle func(jetstream.Msg)) (stop func(), err error) {
	stream, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: name, Subjects: []string{name}, Retention: jetstream.WorkQueuePolicy})
	if err != nil {
		return nil, err
	}
	consumer, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: name, MaxAckPending: 2 * slots})
	if err != nil {
		return nil, err
	}
	consuming, err := consumer.Consume(func(message jetstream.Msg) {
		handle(message)
		_ = message.Ack() // A lost one shows as a task that ran twice.
	}, jetstream.PullMaxMessages(slots))
	if err != nil {
		return nil, err
	}
	return consuming.Stop, nil
}
