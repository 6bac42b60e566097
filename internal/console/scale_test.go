package console_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// Each Dag has finishedRuns and waitingRuns of one task, which makes 1,000,000.
const (
	largeTeams, largeDags     = 200, 10_000
	finishedRuns, waitingRuns = 90, 10
)

func BenchmarkPagesWith200Teams10000DagsAndAMillionTasks(b *testing.B) {
	s := startLarge(b)
	visitors := map[string]visitor{"admin": s.admin(), "op": s.as("team_7_op"), "holder": s.as("holder")}
	for _, page := range []struct{ name, path, shows string }{
		{"admin/overview", "/", "1–20 of 201"},
		{"admin/overview-week", "/?window=168h&sort=wait", "7d ago"},
		{"admin/team", "/teams/team_7", "1–10 of 50"},
		{"admin/dags", "/dags", "1–50 of 10,000"},
		{"admin/dag", "/dags/dag_7", "run_99"},
		{"admin/tasks", "/tasks", "run_99"},
		{"admin/tasks-waiting", "/tasks?state=waiting", "pool_full"},
		{"admin/tasks-running", "/tasks?state=running", "run_90"},
		{"admin/tasks-succeeded", "/tasks?state=success", "run_89"},
		{"admin/tasks-by-reason", "/tasks?reason=worker_lost", "No task matches"},
		{"admin/tasks-of-oldest-run", "/tasks?run_id=run_0", "Older"},
		{"admin/tasks-of-unused-pool", "/tasks?pool=unused", "No task matches"},
		{"admin/task", "/tasks/run_99?dag_id=dag_9807", "in its team's line"},
		{"admin/assets", "/assets", "not_opted_in"},
		{"admin/user", "/access/users/holder", "dag_7"},
		{"admin/bindings", "/access/bindings", "1–50 of 201"},
		{"admin/audit", "/access/audit", "Older"},
		{"op/overview", "/", "team_7"},
		{"op/team", "/teams/team_7", "1–10 of 50"},
		{"op/tasks", "/tasks", "run_99"},
		{"op/tasks-waiting", "/tasks?state=waiting", "pool_full"},
		{"op/tasks-rejected", "/tasks?state=rejected", "No task matches"},
		{"op/assets", "/assets", "Assets"},
		{"holder/tasks", "/tasks", "run_50"},
		{"holder/tasks-running", "/tasks?state=running", "Tasks"},
	} {
		who, _, _ := strings.Cut(page.name, "/")
		b.Run(page.name, func(b *testing.B) {
			v := visitors[who]
			v.t = b
			v.get(page.path).is(http.StatusOK, page.shows)
			var got answer
			for b.Loop() {
				if got = v.get(page.path); got.status != http.StatusOK {
					b.Fatal(got.html)
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N), "ms/page")
			b.ReportMetric(float64(len(got.html))/1000, "kB/page")
		})
	}
}

// quiet keeps a replica's log out of a benchmark's results.
type quiet struct{ testing.TB }

func (quiet) Output() io.Writer { return io.Discard }

func startLarge(b *testing.B) site {
	s := site{rig.Start(quiet{b}, rig.Setup{Config: "[core]\nparallelism = 0", Catalog: largeCatalog()}), b}
	s.Work(worker.Config{Concurrency: 1000}, func(ctx context.Context, task events.Dispatch) error {
		switch {
		case task.RunID != "run_0":
			<-ctx.Done()
			return context.Cause(ctx)
		case strings.HasSuffix(task.DagID, "13"):
			return errors.New("exit status 1")
		}
		return nil
	})
	sendRun := func(run int) {
		tasks := make([]events.Task, largeDags)
		for i := range tasks {
			tasks[i] = events.Task{DagID: fmt.Sprint("dag_", i), ID: fmt.Sprint("run_", run), RunID: fmt.Sprint("run_", run), TaskID: "load"}
		}
		s.SendTasks(tasks...)
	}
	sendRun(0)
	testbed.Eventually(b, "the first run to end", func() bool {
		idle, err := s.Dispatcher.Idle(b.Context())
		return idle && err == nil
	})

	conn, err := pgx.Connect(b.Context(), s.Setup.Database)
	must(b, err)
	defer conn.Close(b.Context())
	_, err = conn.Exec(b.Context(), fmt.Sprintf(copyFirstRun, finishedRuns-1))
	must(b, err)
	for run := range waitingRuns {
		sendRun(finishedRuns + run)
	}
	var sent []string
	for i := range 2000 {
		sent = append(sent, fmt.Sprintf(`{"id": "%d", "asset": {"name": "asset_%d"}, "producer": {"dag_id": "dag_%[1]d"}}`, i, i%500))
	}
	for batch := range slices.Chunk(sent, 500) {
		s.Send(events.AssetSubject, "["+strings.Join(batch, ",")+"]")
	}
	fillWeekOfUsage(s)

	var tasks int
	_, err = conn.Exec(b.Context(), "vacuum analyze") // As autovacuum would have, over the days that this stands for.
	must(b, errors.Join(err, conn.QueryRow(b.Context(), "select count(*) from plenum.task").Scan(&tasks)))
	if tasks != 1_000_000 {
		b.Fatalf("the ledger has %d tasks", tasks)
	}
	return s
}

// copyFirstRun makes the history, which would take minutes to dispatch.
const copyFirstRun = `
	create temporary table copy as
		select run, run * (select max(seq) from plenum.task) as shift from generate_series(1, %d) run;
	insert into plenum.task select copied.* from copy, plenum.task,
		jsonb_populate_record(task, jsonb_build_object('seq', seq + shift, 'id', 'run_' || run, 'run_id', 'run_' || run)) copied order by copied.seq;
	insert into plenum.outcome select copied.* from copy, plenum.outcome,
		jsonb_populate_record(outcome, jsonb_build_object('seq', seq + shift)) copied order by copied.seq;
	select setval('plenum.arrival_order', max(seq)) from plenum.task`

// largeCatalog has a tenth of its Dags scheduled on assets, and a binding for each team.
func largeCatalog() string {
	var teams, bundles, pools, dags, users, bindings strings.Builder
	for i := range largeTeams {
		fmt.Fprintf(&teams, "  - {name: team_%d, weight: %d}\n", i, 1+i%3)
		fmt.Fprintf(&bundles, "  - {name: bundle_%d, team_name: team_%[1]d}\n", i)
		fmt.Fprintf(&pools, "  - {name: default_pool_team_%d, slots: 4, team_name: team_%[1]d}\n", i)
		fmt.Fprintf(&users, "  - {username: team_%d_op, roles: [Op], teams: [team_%[1]d]}\n", i)
		fmt.Fprintf(&bindings, "  - {role: Dag Viewer, team: team_%d, dag_tag: tag_%d}\n", i, i*5)
	}
	for i := range largeDags {
		schedule := "null"
		if i%10 == 7 {
			schedule = fmt.Sprintf("{name: asset_%d}", i/10%500)
		}
		fmt.Fprintf(&dags, "  - {dag_id: dag_%d, bundle_name: bundle_%d, tags: [tag_%d], schedule: %s}\n", i, i%largeTeams, i/10, schedule)
	}
	return fmt.Sprintf("teams:\n%sbundles:\n%spools:\n%sdags:\n%susers:\n%s  - {username: holder}\nbindings:\n%s  - {role: Dag Viewer, user: holder, dag_id: dag_7}\n",
		&teams, &bundles, &pools, &dags, &users, &bindings)
}

// fillWeekOfUsage gives every team a sample in each period of the shortest window and of the longest.
func fillWeekOfUsage(s site) {
	history := rig.OpenStore(s.t, s.Setup.Database)
	usage := make([]store.Usage, largeTeams)
	for _, window := range []time.Duration{7 * 24 * time.Hour, 15 * time.Minute} {
		for ago := window; ago > 0; ago -= window / store.UsagePeriods {
			for i := range usage {
				usage[i] = store.Usage{Team: events.Team(fmt.Sprint("team_", i)), SlotsHeld: int64(ago.Minutes()) % 5, FairShare: 4, Waiting: 500, OldestWait: ago}
			}
			must(s.t, history.SampleUsage(s.t.Context(), time.Now().Add(-ago), usage))
		}
	}
}
