//go:build linux

package faults

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/embedded"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// cluster is two replicas, their engines and 200 workers in four processes, with a
// proxy on every path from a client to an engine.
type cluster struct {
	t        *testing.T
	postgres *embedded.Postgres
	nodes    []*testbed.NATSProcess
	// streams looks at JetStream through no proxy.
	streams  jetstream.JetStream
	replicas []*replica
	workers  []*workerProcess
	journal  *journal
	launches int
}

type replica struct {
	*installation
	toPostgres, toNATS *testbed.TCPProxy
}

type workerProcess struct {
	*process
	team events.Team
	path natsPath
	// names are those of its workers.
	names []string
}

func startCluster(t *testing.T) *cluster {
	c := &cluster{t: t, postgres: testbed.OwnPostgres(t), nodes: testbed.NATSCluster(t), journal: newJournal(t)}
	connection, err := nats.Connect(c.nodes[0].URL(), nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond))
	must(t, "connect to NATS", err)
	t.Cleanup(connection.Close)
	c.streams, err = jetstream.New(connection)
	must(t, "open JetStream", err)

	for _, node := range c.nodes[:2] {
		databaseURL, toPostgres := behindProxy(t, c.postgres.URL())
		natsURL, toNATS := behindProxy(t, node.URL())
		c.replicas = append(c.replicas, &replica{
			newInstallation(t, catalog, executors, parallelism, "AIRFLOW__PLENUM__DATABASE_URL="+databaseURL, "AIRFLOW__PLENUM__NATS_URL="+natsURL),
			toPostgres, toNATS,
		})
	}
	c.startReplicas(c.replicas...)
	for _, team := range []events.Team{"", "", "team_c", "team_c"} {
		w := &workerProcess{team: team, path: c.newPath()}
		c.startWorker(w)
		c.workers = append(c.workers, w)
	}
	return c
}

// newName tells each process from those that it replaces.
func (c *cluster) newName(kind string) string {
	c.launches++
	return fmt.Sprint(kind, "-", c.launches)
}

func (c *cluster) startReplicas(replicas ...*replica) {
	for _, r := range replicas {
		r.launch(c.newName("replica"), "serve")
	}
	for _, r := range replicas {
		r.awaitReady()
	}
}

func (c *cluster) startWorker(w *workerProcess) {
	name := c.newName("worker")
	w.names = make([]string, workersInProcess)
	for i := range w.names {
		w.names[i] = fmt.Sprint(name, ".", i)
	}
	settings, err := json.Marshal(workerSettings{
		Names: w.names, URL: w.path.url, Team: w.team, RecordFile: c.journal.add(name),
	})
	must(c.t, "encode a worker's settings", err)
	self, err := os.Executable()
	must(c.t, "find the test binary", err)
	w.process = startProcess(c.t, name, []string{workerVariable + "=" + string(settings)}, self)
	w.await(name+" to be ready", func() bool { return w.logged("the worker is ready") == workersInProcess })
}

// natsPath is one client's way to each of the nodes.
type natsPath struct {
	url     string
	proxies []*testbed.TCPProxy
}

func (c *cluster) newPath() (path natsPath) {
	var urls []string
	for _, node := range c.nodes {
		address, proxy := behindProxy(c.t, node.URL())
		urls, path.proxies = append(urls, address), append(path.proxies, proxy)
	}
	path.url = strings.Join(urls, ",")
	return path
}

func (p natsPath) each(do func(*testbed.TCPProxy)) {
	for _, proxy := range p.proxies {
		do(proxy)
	}
}

func behindProxy(t *testing.T, address string) (string, *testbed.TCPProxy) {
	parsed, err := url.Parse(address)
	must(t, "parse an address", err)
	proxy := testbed.Proxy(t, parsed.Host)
	parsed.Host = proxy.Addr()
	return parsed.String(), proxy
}
