package broker_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/broker"
)

func TestAdminSeesNoCallout(t *testing.T) {
	s := externalSite(t)
	admin := s.as(t, "admin")
	streams, err := jetstream.New(admin)
	must(t, err)
	// A stream is bound by nobody's permissions.
	recorder, err := streams.CreateStream(t.Context(), jetstream.StreamConfig{
		Name: "RECORDER", Subjects: []string{server.AuthCalloutSubject, "marker"}, NoAck: true,
	})
	must(t, err)
	everything := listen(t, admin, ">")

	s.as(t, "worker_a")

	wantNothing(t, everything, s.own, "marker")
	consumer, err := recorder.OrderedConsumer(t.Context(), jetstream.OrderedConsumerConfig{})
	must(t, err)
	first, err := consumer.Next(jetstream.FetchMaxWait(patience))
	must(t, err)
	if first.Subject() != "marker" {
		t.Errorf("the stream recorded a message on %s", first.Subject())
	}
}

func TestCalloutInPlenumsAccount(t *testing.T) {
	secrets := newSecrets(t)
	url := startNode(t, func(options *server.Options) { options.AuthCallout.Account = "PLENUM" }).ClientURL()
	callout := secrets.callout(t, url)
	startReplica(t, newDatabase().newGuard(t), callout)

	overheard := listen(t, dial(t, url, nats.Token(secretOf("admin"))), "$SYS.>")
	listen(t, dial(t, url, nats.Token(secretOf("worker_a"))), events.QueueSubject("team_a", "one"))
	wantNothing(t, overheard, callout.Conn, "$SYS.marker")
}

func TestCalloutRefusesToStartAmiss(t *testing.T) {
	secrets := newSecrets(t)
	url := startNode(t, nil).ClientURL()
	user, err := nkeys.CreateUser()
	must(t, err)
	userSeed, err := user.Seed()
	must(t, err)

	for want, spoil := range map[string]func(*broker.Callout){
		"read the callout seed":             func(c *broker.Callout) { c.Seed = "nonsense" },
		"must be an account's":              func(c *broker.Callout) { c.Seed = string(userSeed) },
		"does not reach the system account": func(c *broker.Callout) { c.System = c.Conn },
		`Plenum is connected to "PLENUM"`:   func(c *broker.Callout) { c.Account = "SYS" },
	} {
		callout := secrets.callout(t, url)
		spoil(&callout)
		if err := newDatabase().newGuard(t).ServeCallout(t.Context(), callout); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error that says %q, got %v", want, err)
		}
	}
}

func TestCalloutEndsWhenItCanNoLongerRevoke(t *testing.T) {
	secrets := newSecrets(t)
	callout := secrets.callout(t, startNode(t, nil).ClientURL())
	wait, err := newDatabase().newGuard(t).StartCallout(t.Context(), callout)
	must(t, err)
	callout.System.Close()
	if err := wait(); !errors.Is(err, nats.ErrConnectionClosed) {
		t.Errorf("want a closed connection, got %v", err)
	}
}
