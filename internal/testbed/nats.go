package testbed

import (
	"log/slog"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/plenum-dispatch/plenum/internal/embedded"
)

// NATSNode is a JetStream server inside the test's process that admits anybody.
type NATSNode struct {
	t       testing.TB
	options embedded.NATSOptions

	mutex   sync.Mutex
	running *embedded.NATS // nil while stopped
}

// NATS starts a server with an empty store.
func NATS(t testing.TB) *NATSNode {
	t.Helper()
	node := &NATSNode{t: t, options: embedded.NATSOptions{
		Dir:           t.TempDir(),
		Listen:        FreeAddress(t),
		SyncInterval:  time.Hour, // The machine does not go down in mid-test.
		Authenticator: admitAll{},
		// Warnings only, or its start-up notices would bury the test's own log.
		Logger: slog.New(slog.NewTextHandler(outputOf(t), &slog.HandlerOptions{Level: slog.LevelWarn})),
	}}
	t.Cleanup(node.Stop)
	node.Start()
	return node
}

// URL stays the same across Stop and Start.
func (n *NATSNode) URL() string { return "nats://" + n.options.Listen }

// Start brings a stopped server back, on the same port and store.
func (n *NATSNode) Start() {
	n.t.Helper()
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.running != nil {
		return
	}
	var err error
	n.running, err = embedded.StartNATS(n.options)
	must(n.t, "start the test's NATS", err)
}

// Stop shuts the server down, which loses its memory streams.
func (n *NATSNode) Stop() {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.running != nil {
		n.running.Stop()
		n.running = nil
		awaitVacancy(n.t, n.options.Listen)
	}
}

// Wipe erases the store of a stopped server, as a lost disk would.
func (n *NATSNode) Wipe() {
	n.t.Helper()
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.running != nil {
		n.t.Fatal("stop NATS before wiping its store")
	}
	must(n.t, "wipe the NATS store", os.RemoveAll(n.options.Dir))
}

type admitAll struct{}

func (admitAll) Check(server.ClientAuthentication) bool { return true }
