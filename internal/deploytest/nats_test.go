//go:build deploy

package deploytest

import (
	"flag"
	"net"
	"os"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// natsEnvironment guards the process's variables, from which NATS fills in its file.
var natsEnvironment sync.Mutex

// startNATS starts a server from a container's flags, file and variables. It also
// returns the port that those ask for.
func startNATS(t *testing.T, c *container) (_ *server.Server, port string) {
	t.Helper()
	options := natsOptions(t, c)
	if !net.ParseIP(options.Host).IsUnspecified() {
		t.Fatalf("NATS listens on %s, where no other container reaches it", options.Host)
	}
	port = strconv.Itoa(options.Port)
	options.Host, options.Port, options.StoreDir, options.NoSigs = "127.0.0.1", server.RANDOM_PORT, c.locate(options.StoreDir), true
	node, err := server.NewServer(options)
	must(t, err)
	if _, err := os.Stat(options.StoreDir); err != nil {
		t.Fatalf("JetStream's store is on no volume: %v", err)
	}
	node.Start()
	t.Cleanup(func() {
		node.Shutdown()
		node.WaitForShutdown()
	})
	if !node.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	return node, port
}

func natsOptions(t *testing.T, c *container) *server.Options {
	natsEnvironment.Lock()
	defer natsEnvironment.Unlock()
	for name, value := range c.env {
		must(t, os.Setenv(name, value))
		defer os.Unsetenv(name)
	}
	var args []string
	for _, arg := range c.argv {
		args = append(args, c.relocate(arg))
	}
	options, err := server.ConfigureOptions(flag.NewFlagSet("nats-server", flag.ContinueOnError), args, nil, nil, nil)
	must(t, err)
	return options
}
