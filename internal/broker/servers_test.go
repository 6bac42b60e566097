package broker_test

import (
	"context"
	"crypto/rand"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/broker"
	"github.com/plenum-dispatch/plenum/internal/embedded"
)

// site is a guarded server with Plenum's streams.
type site struct {
	*database
	guard *broker.Guard
	url   string
	// own is Plenum's own connection, and streams is JetStream over it.
	own     *nats.Conn
	streams jetstream.JetStream
}

// onBoth runs a test against the embedded server and an external one.
func onBoth(t *testing.T, test func(*testing.T, *site)) {
	t.Run("embedded", func(t *testing.T) { test(t, embeddedSite(t)) })
	t.Run("external", func(t *testing.T) { test(t, externalSite(t)) })
}

func embeddedSite(t *testing.T) *site {
	d := newDatabase()
	guard := d.newGuard(t)
	running, err := embedded.StartNATS(embedded.NATSOptions{
		Dir: t.TempDir(), Listen: "127.0.0.1:0", SyncInterval: time.Hour, Authenticator: guard,
	})
	must(t, err)
	t.Cleanup(running.Stop)
	var watching sync.WaitGroup
	watching.Go(func() {
		if err := guard.WatchEmbedded(t.Context(), running.Server()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(watching.Wait)
	own := dial(t, "", nats.InProcessServer(running.InProcess()), nats.Token(guard.OwnToken()), nats.CustomInboxPrefix(broker.OwnInboxPrefix))
	return newSite(t, d, guard, running.URL(), own)
}

func externalSite(t *testing.T) *site {
	d, secrets := newDatabase(), newSecrets(t)
	guard, url := d.newGuard(t), startNode(t, nil).ClientURL()
	callout := secrets.callout(t, url)
	startReplica(t, guard, callout)
	return newSite(t, d, guard, url, callout.Conn)
}

func newSite(t *testing.T, d *database, guard *broker.Guard, url string, own *nats.Conn) *site {
	streams, err := jetstream.New(own)
	must(t, err)
	for _, config := range []jetstream.StreamConfig{
		{Name: events.InStream, Subjects: []string{events.TaskSubject, events.AssetSubject}, Retention: jetstream.WorkQueuePolicy},
		{Name: events.OutStream, Subjects: []string{events.OutSubjects}},
	} {
		_, err := streams.CreateStream(t.Context(), config)
		must(t, err)
	}
	return &site{database: d, guard: guard, url: url, own: own, streams: streams}
}

// secrets are what an operator gives both NATS and Plenum.
type secrets struct{ seed, plenumPassword, systemPassword string }

func newSecrets(t *testing.T) secrets {
	seed, public, err := broker.NewCalloutKeys()
	must(t, err)
	s := secrets{seed: seed, plenumPassword: "p" + rand.Text(), systemPassword: "s" + rand.Text()}
	t.Setenv("NATS_CALLOUT_ISSUER", public)
	t.Setenv("NATS_PLENUM_PASSWORD", s.plenumPassword)
	t.Setenv("NATS_SYSTEM_PASSWORD", s.systemPassword)
	return s
}

func (s secrets) callout(t *testing.T, url string) broker.Callout {
	return broker.Callout{
		Conn:   dial(t, url, nats.UserInfo("plenum", s.plenumPassword), nats.CustomInboxPrefix(broker.OwnInboxPrefix)),
		System: dial(t, url, nats.UserInfo("plenum-system", s.systemPassword)),
		Seed:   s.seed, Account: "PLENUM",
	}
}

// startNode starts a server from the file that operators are given.
func startNode(t *testing.T, adjust func(*server.Options)) *server.Server {
	options, err := server.ProcessConfigFile("../../deploy/nats/nats.conf")
	must(t, err)
	options.Host, options.Port, options.StoreDir, options.NoSigs = "127.0.0.1", server.RANDOM_PORT, t.TempDir(), true
	if adjust != nil {
		adjust(options)
	}
	node, err := server.NewServer(options)
	must(t, err)
	node.Start()
	t.Cleanup(func() {
		node.Shutdown()
		node.WaitForShutdown()
	})
	if !node.ReadyForConnections(patience) {
		t.Fatal("the server did not start")
	}
	return node
}

// startReplica serves the callout until the test ends, or stop is called.
func startReplica(t *testing.T, guard *broker.Guard, callout broker.Callout) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	wait, err := guard.StartCallout(ctx, callout)
	stop = sync.OnceFunc(func() {
		cancel()
		must(t, wait())
	})
	must(t, err)
	t.Cleanup(stop)
	return stop
}
