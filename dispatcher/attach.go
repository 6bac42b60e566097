package dispatcher

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"
	"github.com/sourcegraph/conc/pool"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/encode"
	"github.com/plenum-dispatch/plenum/router"
)

// serveWorkers hands one replica each request that workers of any team send on a
// subject, with that team. It returns a function that stops doing so.
func (d *Dispatcher) serveWorkers(subject func(events.Team) string, handle func(events.Team, *nats.Msg)) (func(), error) {
	subscription, err := d.conn.QueueSubscribe(subject("*"), "plenum", func(message *nats.Msg) {
		team := events.TeamOfToken(strings.Split(message.Subject, ".")[2])
		// The broker checks where a worker publishes, but not where it asks to be
		// answered. Left unchecked, that would let it publish anywhere, as us.
		if strings.HasPrefix(message.Reply, events.InboxSubject(team, "")) {
			handle(team, message)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("subscribe to %s: %w", subject("*"), err)
	}
	return func() { _ = subscription.Unsubscribe() }, nil
}

// reply answers a worker, which asks again if the answer is lost.
func (d *Dispatcher) reply(subject string, answer []byte) {
	if err := d.conn.Publish(subject, answer); errors.Is(err, nats.ErrMaxPayload) {
		d.log.Error("an answer to a worker is too large to send", "subject", subject, "bytes", len(answer))
	}
}

func decode(data []byte, request any) error {
	if err := json.Unmarshal(data, request, jsontext.AllowInvalidUTF8(true)); err != nil {
		return fmt.Errorf("the request cannot be read: %w", err)
	}
	return nil
}

func (d *Dispatcher) runAttach(ctx context.Context) error {
	type request struct {
		team    events.Team
		message *nats.Msg
	}
	requests := make(chan request)
	stop, err := d.serveWorkers(events.AttachSubject, func(team events.Team, message *nats.Msg) { send(ctx, requests, request{team, message}) })
	if err != nil {
		return err
	}
	defer stop()

	// A team's settings may come from a slow command, which should not hold up others.
	answers := pool.New().WithMaxGoroutines(8)
	defer answers.Wait()
	for {
		select {
		case <-ctx.Done():
			return nil
		case one := <-requests:
			answers.Go(func() { d.answerAttach(ctx, one.team, one.message) })
		}
	}
}

func (d *Dispatcher) answerAttach(ctx context.Context, team events.Team, message *nats.Msg) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	catalog, err := d.store.Refresh(ctx)
	if err != nil {
		return // A refusal would be final, and this is not.
	}
	answer := events.Attached{HeartbeatSeconds: d.ledger.Heartbeat().Seconds()}
	var request events.Attach
	if err = decode(message.Data, &request); err == nil {
		var queue router.Queue
		queue, err = catalog.Attach(team, request)
		answer.Executor = queue.Executor
	}
	if err == nil && team != "" {
		answer.Settings, err = d.config.TeamSettings(team)
	}
	if err != nil {
		d.log.Warn("refused a worker", "team", team.Token(), "error", err)
		answer = events.Attached{Error: err.Error()}
	}
	d.reply(message.Reply, encode.JSON(&answer))
}
