package dispatcher_test

import (
	"bufio"
	"net/http"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// scrape returns each series' value, with the local executor's path shortened to L.
func scrape(t *testing.T, r *rig.Rig) map[string]string {
	t.Helper()
	response, err := http.Get(r.URL + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	want(t, "the status of /metrics", response.StatusCode, http.StatusOK)
	values := map[string]string{}
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		line := strings.NewReplacer(executors.LocalExecutor, "L", `"`, "").Replace(lines.Text())
		if at := strings.LastIndexByte(line, ' '); strings.HasPrefix(line, "plenum_") {
			values[line[:at]] = line[at+1:]
		}
	}
	return values
}

func TestMetrics(t *testing.T) {
	r := start(t, "[core]", "executor = LocalExecutor;team_a=LocalExecutor")
	r.Apply(`{pools: [{name: p, slots: 2}], dags: [{dag_id: consumer, bundle_name: b_dags, schedule: x}]}`)
	hands := r.Hold(worker.Config{Concurrency: 5})
	r.SendTasks(append(tasks(4, "b", "t", pool("p"), slots(2)), task("b", "typo", pool("made up")))...)
	hands.Next().End(nil)
	hands.Next()
	r.Send(events.AssetSubject, event("e", "x"))

	values := scrape(t, r)
	for series, value := range map[string]string{
		"plenum_tasks_received_total{executor=L,pool=p,team=team_b}":                       "4",
		"plenum_tasks_rejected_total{executor=,pool=,reason=unknown_pool,team=team_b}":     "1",
		"plenum_tasks_finished_total{executor=L,pool=p,reason=,state=success,team=team_b}": "1",
		"plenum_tasks_waiting{executor=L,pool=p,reason=pool_full,team=team_b}":             "2",
		"plenum_tasks_active{executor=L,pool=p,state=running,team=team_b}":                 "1",
		"plenum_slots_held{executor=L,pool=p,team=team_b}":                                 "2",
		"plenum_pool_slots{pool=p,team=_global}":                                           "2",
		"plenum_task_wait_seconds_count{executor=L,pool=p,team=team_b}":                    "2",
		"plenum_executor_capacity{executor=L,team=_global}":                                "5",
		"plenum_executor_workers{executor=L,team=team_a}":                                  "0",
		"plenum_asset_decisions_total{reason=not_opted_in,state=blocked,team=team_b}":      "1",
		"plenum_intake_lag_messages":                                                       "0",
		"plenum_postgres_up":                                                               "1",
	} {
		want(t, series, values[series], value)
	}
	if oldest := values["plenum_oldest_wait_seconds{executor=L,pool=p,team=team_b}"]; oldest == "" || oldest == "0" {
		t.Errorf("the oldest wait is %q", oldest)
	}
}

func TestSeriesGoWithTheirTeam(t *testing.T) {
	r := start(t)
	r.Apply(`{teams: [{name: brief}], bundles: [{name: brief, team_name: brief}], pools: [{name: brief, slots: 1}], dags: [{dag_id: brief, bundle_name: brief}]}`)
	r.Work(worker.Config{}, rig.Succeed)
	r.SendTasks(task("brief", "team's"), task("a", "pool's", pool("brief")))
	awaitCount(t, r, events.Success, 2)
	mentioned := func() bool {
		for series := range scrape(t, r) {
			if strings.Contains(series, "brief") {
				return true
			}
		}
		return false
	}
	want(t, "series before", mentioned(), true)
	r.Apply(site+"pools: []", "prune")
	testbed.Eventually(t, "the series to go", func() bool { return !mentioned() })
}
