package broker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/sourcegraph/conc/pool"
)

const (
	// calloutQueue has one replica answer each request.
	calloutQueue = "plenum"
	// backlog is how many messages may wait, as when a whole fleet reconnects.
	// What does not fit is dropped, and is asked again.
	backlog       = 4096
	startPatience = 10 * time.Second
)

// Callout says how to guard an external server that is configured, without an
// operator, to ask through auth callout.
//
// The server should send its requests in the system account. They are answered
// in Plenum's as well, but there an Admin can have a stream record them, with
// the tokens that they hold.
type Callout struct {
	// Conn is Plenum's own connection, as a user of Account that is listed in
	// auth_users.
	Conn *nats.Conn
	// System is a connection to the system account.
	System *nats.Conn
	// Seed is from [NewCalloutKeys].
	Seed string
	// Account is the one that clients are put in.
	Account string
}

// ServeCallout is [Guard.StartCallout], and then waits until ctx ends.
func (g *Guard) ServeCallout(ctx context.Context, c Callout) error {
	wait, err := g.StartCallout(ctx, c)
	if err != nil {
		return err
	}
	return wait()
}

// StartCallout returns once clients can connect. From then on it answers the
// server's auth callout, and disconnects clients as [Guard.WatchEmbedded] does,
// on every node and whichever replica let them in. The wait function returns
// nil once ctx has ended and all that has stopped.
func (g *Guard) StartCallout(ctx context.Context, c Callout) (wait func() error, err error) {
	signer, err := newIssuer(c.Seed)
	if err != nil {
		return nil, err
	}
	answers := &answerer{guard: g, issuer: signer, account: c.Account, requests: make(chan *nats.Msg, backlog)}
	sweeps := newSweeper(g, c)

	var subscriptions []*nats.Subscription
	keep := func(subscription *nats.Subscription, err error) error {
		if err == nil {
			subscriptions = append(subscriptions, subscription)
		}
		return err
	}
	unsubscribe := func() {
		for _, subscription := range subscriptions {
			_ = subscription.Unsubscribe() // A closed connection has none left.
		}
	}
	if err := errors.Join(
		keep(c.System.ChanQueueSubscribe(server.AuthCalloutSubject, calloutQueue, answers.requests)),
		keep(c.Conn.ChanQueueSubscribe(server.AuthCalloutSubject, calloutQueue, answers.requests)),
		keep(c.System.ChanSubscribe(sweeps.inbox, sweeps.pages)),
		// Its round trips also show that the server has the subscriptions.
		c.verify(ctx),
	); err != nil {
		unsubscribe()
		return nil, fmt.Errorf("serve auth callout: %w", err)
	}

	loops := pool.New().WithContext(ctx).WithCancelOnError()
	loops.Go(func(ctx context.Context) error {
		// Without waiting for the caller, so that other replicas get the requests.
		defer unsubscribe()
		return answers.run(ctx)
	})
	loops.Go(sweeps.run)
	return loops.Wait, nil
}

// verify catches the mistakes that would otherwise let clients in and never
// disconnect them, or put them where Plenum does not listen.
func (c Callout) verify(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	if _, err := c.System.RequestWithContext(ctx, "$SYS.REQ.SERVER.PING.IDZ", nil); err != nil {
		return fmt.Errorf("the system connection does not reach the system account: %w", err)
	}
	reply, err := c.Conn.RequestWithContext(ctx, "$SYS.REQ.USER.INFO", nil)
	if err != nil {
		return fmt.Errorf("ask NATS for Plenum's account: %w", err)
	}
	var own struct {
		Data struct {
			Account string `json:"account"`
		} `json:"data"`
	}
	if err := json.Unmarshal(reply.Data, &own); err != nil {
		return fmt.Errorf("read Plenum's account: %w", err)
	}
	if own.Data.Account != c.Account {
		return fmt.Errorf("clients would be put in the account %q, but Plenum is connected to %q", c.Account, own.Data.Account)
	}
	return nil
}

// withWaiting returns a message and those that are queued behind it, so that
// one look at the policy serves them all.
func withWaiting(first *nats.Msg, queue <-chan *nats.Msg) []*nats.Msg {
	batch := []*nats.Msg{first}
	for range len(queue) {
		batch = append(batch, <-queue)
	}
	return batch
}
