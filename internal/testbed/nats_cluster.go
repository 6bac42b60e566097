package testbed

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	clusterSize = 3

	// nodeConfigVariable turns the test binary into a NATS server.
	nodeConfigVariable = "PLENUM_TESTBED_NATS_CONFIG"

	nodeConfig = `
server_name: %q
listen: %q
jetstream {
  store_dir: %q
  %s
}
%s
`
	clusterConfig = `cluster { name: testbed, listen: %q, routes: [%s] }`
)

// NATSProcess is a server, alone or in a cluster, in a process that a test can kill.
type NATSProcess struct {
	t          testing.TB
	name       string
	address    string
	configFile string

	mutex   sync.Mutex
	process *child
}

// NATSCluster starts a JetStream cluster of three processes that admit anybody,
// and returns once it has a leader and can place a stream on all three.
func NATSCluster(t testing.TB) []*NATSProcess {
	t.Helper()
	requireMain(t)
	var routeAddresses, routes [clusterSize]string
	for i := range clusterSize {
		routeAddresses[i] = FreeAddress(t)
		routes[i] = fmt.Sprintf("%q", "nats-route://"+routeAddresses[i])
	}

	nodes := make([]*NATSProcess, clusterSize)
	for i := range nodes {
		cluster := fmt.Sprintf(clusterConfig, routeAddresses[i], strings.Join(routes[:], ", "))
		nodes[i] = startNATSProcess(t, fmt.Sprint("node-", i), NATSConfig{Server: cluster})
	}
	awaitReplication(t, nodes[0].URL())
	return nodes
}

// NATSConfig holds settings in the syntax of a NATS configuration file.
type NATSConfig struct {
	// Server goes at the top level of the file, and JetStream inside its jetstream block.
	Server, JetStream string
}

// ConfiguredNATS starts a single JetStream server with an operator's settings. They must let in
// a client that gives no credentials.
func ConfiguredNATS(t testing.TB, config NATSConfig) *NATSProcess {
	t.Helper()
	requireMain(t)
	return startNATSProcess(t, "configured", config)
}

func startNATSProcess(t testing.TB, name string, config NATSConfig) *NATSProcess {
	t.Helper()
	dir := t.TempDir()
	node := &NATSProcess{t: t, name: name, address: FreeAddress(t), configFile: filepath.Join(dir, "nats.conf")}
	text := fmt.Sprintf(nodeConfig, node.name, node.address, dir, config.JetStream, config.Server)
	must(t, "write a node's configuration", os.WriteFile(node.configFile, []byte(text), 0o600))
	t.Cleanup(node.Kill)
	node.Start()
	return node
}

// Name is what the cluster calls the node.
func (n *NATSProcess) Name() string { return n.name }

// URL stays the same across Kill and Start.
func (n *NATSProcess) URL() string { return "nats://" + n.address }

// Kill ends the node with SIGKILL, and returns once it is gone.
func (n *NATSProcess) Kill() {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.process != nil {
		n.process.kill()
	}
}

// Start brings a killed node back on the same ports and store. It returns once
// the node accepts clients, which may be before it has caught up.
func (n *NATSProcess) Start() {
	n.t.Helper()
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.process != nil && n.process.running() {
		return
	}
	executable, err := os.Executable()
	must(n.t, "find the test binary", err)
	command := exec.Command(executable)
	command.Env = append(os.Environ(), nodeConfigVariable+"="+n.configFile)
	_, err = command.StdinPipe()
	must(n.t, "open a node's standard input", err)

	n.process = startChild(n.t, command)
	n.process.await(n.t, "a NATS node accepts clients", func() bool {
		connection, err := nats.Connect(n.URL())
		connection.Close()
		return err == nil
	})
}

// awaitReplication goes further than waiting for a leader, since a new leader
// may not have heard from every peer, and refuses replicated streams until then.
func awaitReplication(t testing.TB, url string) {
	t.Helper()
	connection, err := nats.Connect(url)
	must(t, "connect to the NATS cluster", err)
	defer connection.Close()
	streams, err := jetstream.New(connection)
	must(t, "open JetStream", err)

	// A request that is made during an election gets no answer, so each is
	// given little time, and may have taken effect although it timed out.
	probe := jetstream.StreamConfig{Name: "TESTBED_PROBE", Replicas: clusterSize, Storage: jetstream.MemoryStorage}
	retry := func(what string, request func(context.Context) error) {
		Eventually(t, what, func() bool {
			ctx, cancel := context.WithTimeout(context.Background(), time.Second)
			defer cancel()
			return request(ctx) == nil
		})
	}
	retry("the NATS cluster places a replicated stream", func(ctx context.Context) error {
		_, err := streams.CreateStream(ctx, probe)
		return err
	})
	retry("the NATS cluster deletes a stream", func(ctx context.Context) error {
		if err := streams.DeleteStream(ctx, probe.Name); !errors.Is(err, jetstream.ErrStreamNotFound) {
			return err
		}
		return nil
	})
}
