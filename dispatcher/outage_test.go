package dispatcher_test

import (
	"net/http"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func status(t *testing.T, address string) int {
	t.Helper()
	response, err := http.Get(address)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode
}

// behindProxy returns a URL that goes to the same place through a proxy.
func behindProxy(t *testing.T, address string) (string, *testbed.TCPProxy) {
	t.Helper()
	parsed, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	proxy := testbed.Proxy(t, parsed.Host)
	parsed.Host = proxy.Addr()
	return parsed.String(), proxy
}

func TestOutageLongerThanTheLeaseFailsNoHealthyTask(t *testing.T) {
	const lease = 4 * time.Second
	for _, what := range []string{"Plenum", "NATS", "NATS and its disk", "Postgres"} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			broker := testbed.NATS(t)
			database, proxy := behindProxy(t, testbed.Database(t))
			r := rig.Start(t, rig.Setup{Config: "[plenum]\nlease_timeout = 4", Catalog: site, NATS: broker.URL(), Database: database})
			hands := r.Hold(worker.Config{Concurrency: 3})
			r.SendTasks(tasks(3, "a", "t")...)
			ends, goesOn := hands.Next(), hands.Next()
			early := hands.Next()
			early.End(nil)
			r.Await(early.ID, events.Success)
			want(t, "/readyz", status(t, r.URL+"/readyz"), http.StatusOK)

			var restore func()
			switch what {
			case "Plenum":
				if err := r.Stop(); err != nil {
					t.Fatal(err)
				}
				restore = func() { r = rig.Start(t, r.Setup) }
			case "Postgres":
				proxy.Cut()
				restore = proxy.Restore
			default:
				broker.Stop()
				if restore = broker.Start; what != "NATS" {
					broker.Wipe()
				}
			}
			if what != "Plenum" {
				want(t, "/readyz in the outage", status(t, r.URL+"/readyz"), http.StatusServiceUnavailable)
				want(t, "/healthz in the outage", status(t, r.URL+"/healthz"), http.StatusOK)
			}
			ends.End(nil)
			<-time.After(lease + time.Second) // This is the outage, not a wait for something.
			restore()

			testbed.Eventually(t, "the replica to be ready", func() bool { return status(t, r.URL+"/readyz") == http.StatusOK })
			out := r.Follow()
			awaitOutcome(t, out, ends.ID, events.Success)

			// A task that is claimed and never heard of again shows that a whole
			// lease has gone by since.
			r.SendTasks(task("a", "filler0"), task("a", "filler1"), task("a", "canary"))
			hands.Next()
			hands.Next()
			newSpeaker(t, r).say(1, nil)
			want(t, "the canary's reason", r.Await("canary", events.Failed).Reason, events.WorkerLost)
			wantState(t, r, goesOn.ID, events.Running, "")
			goesOn.End(nil)
			awaitOutcome(t, out, goesOn.ID, events.Success)
		})
	}
}

func TestLeasesWaitWhileAClustersStreamsDoNotAnswer(t *testing.T) {
	t.Parallel()
	const lease = 4 * time.Second
	nodes := testbed.NATSCluster(t)
	r := rig.Start(t, rig.Setup{Config: "[plenum]\nlease_timeout = 4\nstream_replicas = 1", Catalog: site, NATS: nodes[0].URL()})
	r.SendTasks(task("a", "unheard"))

	// The replica moves to a node that outlives the intake stream's, so its own connection never fails.
	leader := r.StreamInfo(events.InStream).Cluster.Leader
	home := slices.IndexFunc(nodes, func(node *testbed.NATSProcess) bool { return node.Name() == leader })
	if err := r.Stop(); err != nil {
		t.Fatal(err)
	}
	r.Setup.NATS = nodes[(home+1)%len(nodes)].URL()
	r = rig.Start(t, r.Setup)

	want(t, "tasks claimed", len(newSpeaker(t, r).say(1, nil).Tasks), 1)
	nodes[home].Kill()
	<-time.After(2 * lease) // This is the outage, not a wait for something.
	wantState(t, r, "unheard", events.Running, "")

	nodes[home].Start()
	want(t, "the reason, a lease after the outage", r.Await("unheard", events.Failed).Reason, events.WorkerLost)
}

func TestWorkerThatWasCutOffStopsItsLostTask(t *testing.T) {
	r := start(t, shortLease)
	address, proxy := behindProxy(t, r.NATSURL)
	hands := r.Hold(worker.Config{URL: address})
	r.SendTasks(task("a", "lost"), task("a", "next"))
	held := hands.Next()
	proxy.Cut()
	want(t, "the reason", r.Await("lost", events.Failed).Reason, events.WorkerLost)
	want(t, "tasks stopped before the worker is told", len(held.Stopped), 0)
	proxy.Restore()
	want(t, "why it stopped", <-held.Stopped, worker.ErrStopped)
	want(t, "next", hands.Next().ID, "next")
}
