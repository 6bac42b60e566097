package upgrade

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

const rollingCatalog = `
teams: [{name: team_a}, {name: team_b}]
bundles: [{name: a, team_name: team_a}, {name: b, team_name: team_b}]
pools: [{name: open, slots: -1}, {name: closed, slots: 0}]
dags: [{dag_id: a, bundle_name: a}, {dag_id: b, bundle_name: b}, {dag_id: one, bundle_name: a, schedule: z}]
`

func TestOldReplicaThatStillRunsIsFencedOutAndLosesNothing(t *testing.T) {
	t.Parallel()
	site := newInstallation(t, testbed.NATS(t).URL(), "AIRFLOW__PLENUM__INTAKE_MAX_MB=64")
	old := site.serve(site.oldPlenum, t.TempDir(), testbed.FreeAddress(t))
	old.apply(rollingCatalog)
	out, workers := site.startOldFollower(adminToken), startWorkers(t, site.natsURL)
	_, js := site.connect()
	testbed.PublishEach(t, js, events.TaskSubject,
		newTask("a", heldTask, "open").String(), newTask("a", "parked", "closed").String())
	old.awaitState(heldTask, events.Running)
	old.awaitState("parked", events.Waiting)

	traffic := startLoad(t, js)
	old.awaitState("task-50", events.Success)
	current := site.serve(site.newPlenum, t.TempDir(), testbed.FreeAddress(t))
	checkOldReplicaCannotWrite(t, old, site)
	goal := traffic.rounds.Load() + 300
	old.Await("the load to go on beside both replicas", func() bool { return traffic.rounds.Load() >= goal })
	traffic.stop()
	if traffic.onTeamSubjects.Load() == 0 {
		t.Error("the intake stream took no message on a team's subject")
	}

	// The old replica runs to the end, and may be given messages and exchanges that it cannot act on.
	close(workers.release)
	current.apply(`pools: [{name: closed, slots: 1}]`)
	ids, runs := []string{heldTask, "parked"}, []string{}
	for round := range traffic.rounds.Load() {
		ids, runs = append(ids, fmt.Sprint("task-", round)), append(runs, fmt.Sprint("run one event-", round))
	}
	site.awaitIntake()
	want(t, "tasks in the ledger", site.count(`select from plenum.task`), len(ids))
	old.Await("every task to end", func() bool { return site.count(`select from plenum.outcome`) >= len(ids) })
	for _, task := range list[api.Task](current, "/tasks") {
		if task.State != events.Success {
			t.Fatalf("task %s is %s %s: %s", task.ID, task.State, task.Reason, task.Message)
		}
	}
	testbed.WantLongList(t, "the tasks that started", workers.startedTasks(), sorted(ids))
	testbed.WantLongList(t, "runs", sorted(current.runs()), sorted(runs))
	want(t, "events in the ledger", site.count(`select from plenum.asset_event`), len(runs))
	lines := runs
	for _, id := range ids {
		lines = append(lines, "task "+id+" success")
	}
	out.awaitLines(lines...)
}

// checkOldReplicaCannotWrite tries a write of each kind, after the new release has migrated.
func checkOldReplicaCannotWrite(t *testing.T, old *replica, site *installation) {
	t.Helper()
	for _, write := range []struct {
		what, method, path string
		body               any
		// trace finds what the write would have left.
		trace string
	}{
		{"create a token", http.MethodPost, "/tokens", api.NewToken{Name: "fenced", Kind: access.MetricsToken},
			`select from plenum.token where name = 'fenced'`},
		{"create a pool", http.MethodPut, "/pools/fenced", api.PoolSettings{Slots: 1},
			`select from plenum.pool where name = 'fenced'`},
		{"cancel a task", http.MethodPost, "/tasks/cancel", api.Operation{ID: "parked"},
			`select from plenum.outcome where state = 'cancelled'`},
		{"record an event", http.MethodPost, "/assets/events",
			api.NewAssetEvent{ID: "fenced", Asset: events.Asset{Name: "w"}},
			`select from plenum.asset_event where id = 'fenced'`},
	} {
		_, err := tryCall[any](t, old.admin, write.method, write.path, write.body)
		if _, refused := errors.AsType[*apiclient.Error](err); !refused || site.count(write.trace) > 0 {
			t.Errorf("the old replica was not kept from this: %s (its error: %v)", write.what, err)
		}
	}
	if t.Failed() {
		t.FailNow()
	}
}

// heldTask is the id of a task that runs from before the migration until it is released.
const heldTask = "held"

// workerFleet is workers in the test's process, which note each task that they start.
type workerFleet struct {
	release chan struct{}

	mutex   sync.Mutex
	started []string
}

func startWorkers(t *testing.T, natsURL string) *workerFleet {
	t.Helper()
	fleet := &workerFleet{release: make(chan struct{})}
	ctx, cancel := context.WithTimeout(t.Context(), requestTimeout)
	defer cancel()
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for range 4 {
		// The workers are large, since each exchange that goes to the old replica costs them a retry.
		config := worker.Config{URL: natsURL, Token: adminToken, Concurrency: 250, Logger: testbed.Logger(t)}
		w, err := worker.Attach(ctx, config)
		must(t, "attach a worker", err)
		running.Go(func() { _ = w.Run(t.Context(), fleet.handle) }) // The replicas may be gone by the time that it leaves.
	}
	return fleet
}

func (f *workerFleet) handle(ctx context.Context, task events.Dispatch) error {
	f.mutex.Lock()
	f.started = append(f.started, task.ID)
	f.mutex.Unlock()
	if task.ID != heldTask {
		return nil
	}
	select {
	case <-f.release:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// startedTasks returns the id of each start, sorted.
func (f *workerFleet) startedTasks() []string {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return sorted(f.started)
}

// load publishes a task and an asset event in each round, until it is stopped.
type load struct {
	js jetstream.JetStream
	// rounds counts those whose two messages JetStream has acknowledged.
	rounds, onTeamSubjects atomic.Int64
	// stop returns once the round that is under way is complete.
	stop func()
}

func startLoad(t *testing.T, js jetstream.JetStream) *load {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	l := &load{js: js, stop: sync.OnceFunc(func() { close(stopping); <-stopped })}
	t.Cleanup(l.stop)
	go func() {
		defer close(stopped)
		// The ticker bounds the load, however long the new replica takes to start.
		pace := time.NewTicker(5 * time.Millisecond)
		defer pace.Stop()
		for round := 0; t.Context().Err() == nil; round++ {
			select {
			case <-stopping:
				return
			case <-pace.C:
			}
			// A third of the rounds keep to the shared subjects, as a released client does.
			dagID, team := []string{"a", "b", "a"}[round%3], []string{"team_a", "team_b", ""}[round%3]
			l.publish(t.Context(), events.TaskSubject, team, newTask(dagID, fmt.Sprint("task-", round), "open"))
			l.publish(t.Context(), events.AssetSubject, team, newEvent(fmt.Sprint("event-", round), "z"))
			l.rounds.Add(1)
		}
	}()
	return l
}

// publish uses the team's subject from the first moment that the stream takes it, which is when an old
// replica could misread it. It sends the message until it is acknowledged.
func (l *load) publish(ctx context.Context, shared, team string, body message) {
	try := func(subject string) bool {
		attempt, cancel := context.WithTimeout(ctx, 5*time.Second)
		defer cancel()
		_, err := l.js.Publish(attempt, subject, []byte(body.String()), jetstream.WithRetryAttempts(0))
		return err == nil
	}
	for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		if team != "" && try(shared+"."+team) {
			l.onTeamSubjects.Add(1)
			return
		}
		if try(shared) {
			return
		}
	}
}
