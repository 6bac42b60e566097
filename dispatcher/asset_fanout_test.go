package dispatcher_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// numberedEvents returns events on one asset, whose ids are the prefix and a number.
func numberedEvents(count int, prefix, asset string) (bodies []string) {
	for i := range count {
		bodies = append(bodies, event(fmt.Sprint(prefix, i), asset))
	}
	return bodies
}

func jsonArray(objects []string) string { return "[" + strings.Join(objects, ",") + "]" }

// awaitLockWaiter waits until some session is waiting for a lock of this mode on a table.
func awaitLockWaiter(t *testing.T, conn *pgx.Conn, table, mode string) {
	t.Helper()
	testbed.Eventually(t, "a session to wait for "+table, func() bool {
		return count(t, conn, fmt.Sprintf(`select from pg_locks
			where relation = '%s'::regclass and mode = '%s' and not granted
				and database = (select oid from pg_database where datname = current_database())`, table, mode)) > 0
	})
}

func TestLargeFanOutIsCommittedInStepsWithEachRunOnce(t *testing.T) {
	const consumerCount, eventCount, runCount = 50, 300, 50 * 300
	r := start(t)
	conn, out := connect(t, r.Setup.Database), r.Follow()
	var dags []string
	for i := range consumerCount {
		dags = append(dags, fmt.Sprintf(`{dag_id: consumer%d, bundle_name: a_dags, schedule: x}`, i))
	}
	r.Apply("dags: " + jsonArray(dags))
	r.Send(events.AssetSubject, jsonArray(numberedEvents(eventCount, "e", "x")))

	want(t, "events", count(t, conn, `select from plenum.asset_event`), eventCount)
	want(t, "runs", count(t, conn, `select from plenum.dag_run`), runCount)
	want(t, "pairs of a Dag and one event that have a run",
		count(t, conn, `select distinct dag_id, events from plenum.dag_run where cardinality(events) = 1`), runCount)
	if transactions := count(t, conn, `select distinct xmin::text from plenum.dag_run`); transactions < 2 {
		t.Errorf("%d runs were requested in %d transaction, want several", runCount, transactions)
	}

	// A request may be published more than once, but always under the same run id.
	published, read := map[[2]string]bool{}, 0
	testbed.Eventually(t, "every run request to be published", func() bool {
		for _, run := range out.Runs()[read:] {
			published[[2]string{run.DagID, run.RunID}] = true
			read++
		}
		return len(published) >= runCount
	})
	want(t, "different run requests", len(published), runCount)
}

func TestStuckFanOutHoldsUpNoTaskAndShowsInAMetric(t *testing.T) {
	r := start(t)
	consumer(r, `x`)
	r.Work(worker.Config{}, rig.Succeed)
	js, scheduler := r.JetStream(), r.Client()
	// A series that is missing is neither 0 nor above it.
	awaitStalled := func(kind string, stalled bool) {
		t.Helper()
		series := "plenum_intake_stalled_seconds{kind=" + kind + "}"
		testbed.Eventually(t, fmt.Sprintf("%s > 0 to be %t", series, stalled), func() bool {
			seconds, err := strconv.ParseFloat(scrape(t, r)[series], 64)
			return err == nil && (seconds > 0) == stalled
		})
	}

	unlock := testbed.LockTable(t, r.Setup.Database, "plenum.dag_run")
	testbed.PublishEach(t, js, events.AssetSubject, jsonArray(numberedEvents(20, "e", "x")))
	awaitLockWaiter(t, connect(t, r.Setup.Database), "plenum.dag_run", "RowExclusiveLock")
	testbed.PublishEach(t, js, events.TaskSubject, taskBodies(t, task("b", "on the shared subject"))...)
	r.Await("on the shared subject", events.Success)

	// The session that waited may have been retention's. The metric leaves no doubt that fan-out is stuck.
	awaitStalled("asset", true)
	if err := scheduler.PublishTasks(t.Context(), task("b", "from the client")); err != nil {
		t.Fatal(err)
	}
	r.Await("from the client", events.Success)
	awaitStalled("task", false)
	awaitStalled("asset", true)

	unlock()
	r.CatchUp()
	want(t, "runs", len(runs(r)), 20)
	awaitStalled("asset", false)
}

func TestOneMoreEventDoesNotReadAllThatAreGathered(t *testing.T) {
	r := start(t)
	conn := connect(t, r.Setup.Database)
	consumer(r, `{all: [x, y]}`)

	// A session adds its counts to the statistics as it exits, so each reading restarts the replica.
	rowsReadSoFar := func() int {
		if err := r.Stop(); err != nil {
			t.Fatal(err)
		}
		testbed.Eventually(t, "the replica's sessions to be counted", func() bool {
			return count(t, conn, `select from pg_stat_activity
				where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid()`) == 0
		})
		// The indexes' own counter is used because the table's leaves out index-only scans.
		read := queryColumn[int](t, conn, `select seq_tup_read + (
				select sum(idx_tup_read)::bigint from pg_stat_user_indexes where relid = tables.relid)
			from pg_stat_user_tables tables where relid = 'plenum.gathered'::regclass`)
		r = rig.Start(t, r.Setup)
		return read[0]
	}
	var sent []string
	send := func(size int) {
		prefix := fmt.Sprint("x", len(sent), "-")
		r.Send(events.AssetSubject, jsonArray(numberedEvents(size, prefix, "x")))
		for i := range size {
			sent = append(sent, fmt.Sprint(prefix, i))
		}
	}
	rowsReadForOneEvent := func() int {
		before := rowsReadSoFar()
		send(1)
		return rowsReadSoFar() - before
	}

	send(10)
	withFew := rowsReadForOneEvent()
	for range 3 {
		send(events.MaxBatch)
	}
	// The margin is for the few rows that the planner reads to estimate a range.
	if withMany := rowsReadForOneEvent(); withMany > withFew+100 {
		t.Errorf("one event read %d gathered rows of 10, and %d of %d", withFew, withMany, len(sent)-1)
	}

	r.Send(events.AssetSubject, event("y", "y"))
	requested := rig.All[api.RequestedRun](r, "/runs", nil)
	if len(requested) != 1 {
		t.Fatalf("got %d runs, want 1", len(requested))
	}
	used := rig.All[events.RunEvent](r, apiclient.Path("runs", "consumer", requested[0].RunID, "events"), nil)
	slices.Reverse(used) // All turns a list around, and this one comes with the oldest first.
	usedIDs := each(used, func(event events.RunEvent) string { return event.ID })
	testbed.WantLongList(t, "the run's events", usedIDs, append(sent, "y"))
	want(t, "events still gathered", count(t, conn, `select from plenum.gathered`), 0)
}
