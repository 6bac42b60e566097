//go:build linux

package faults

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

// standaloneWork has two endless tasks that fill a pool, so that a backlog is
// sure to wait behind them, and another pool whose tasks come and go.
func standaloneWork(commands *shell) []events.Task {
	var tasks []events.Task
	for i := range 200 {
		tasks = append(tasks, commands.task(fmt.Sprint("busy-", i), "busy", "sleep 0.02"))
	}
	for i := range 20 {
		tasks = append(tasks, commands.task(fmt.Sprint("behind-", i), "narrow", "true"))
	}
	return slices.Insert(tasks, 200, commands.endless("endless-0", "narrow"), commands.endless("endless-1", "narrow"))
}

func TestStandaloneSurvivesKill(t *testing.T) {
	t.Parallel()
	// With a lease this long, the second start must see for itself that its workers are gone.
	site, commands := newInstallation(t, smallCatalog, "AIRFLOW__PLENUM__LEASE_TIMEOUT=3600"), newShell(t)
	tasks := standaloneWork(commands)
	// As one array they are one message: when any task starts, all have been accepted.
	messages, err := json.Marshal(tasks)
	must(t, "encode the tasks", err)
	site.launch("the first start", "standalone", "--publish", writeFile(t, filepath.Join(t.TempDir(), "messages.json"), string(messages)))
	site.awaitReady()
	processIDs := slices.Concat(commands.processesOf(site.process, "endless-0"), commands.processesOf(site.process, "endless-1"))
	site.await("some tasks to end", func() bool { return commands.refresh().latest["busy-40"].what == ended })
	running, err := apiclient.Call[struct{ Worker string }](t.Context(), site.admin(), http.MethodGet, "/tasks/endless-0", nil, nil)
	must(t, "ask which worker runs a task", err)

	site.kill()
	awaitDeath(t, processIDs)
	beforeRestart := len(commands.refresh().records)

	site.launch("the second start", "standalone", "--until-idle")
	await(t, "standalone to become idle", func() bool { return !site.running() })
	if !site.command.ProcessState.Success() {
		t.Fatalf("the second start ended with %s", site.command.ProcessState)
	}

	// This server has no workers, so it only shows what the second start did.
	site.launch("the third start", "serve")
	site.awaitReady()
	out := follow(t, site.connect(), "")
	found := evidence{pools: map[string]int{"narrow": 2, "busy": 4}, silences: []silence{{running.Worker, 0, instant(beforeRestart)}}}
	for _, task := range tasks {
		found.tasks = append(found.tasks, task.ID)
		out.awaitFinal(t, task.ID)
	}
	for line, one := range commands.refresh().records {
		one.at, one.worker = instant(line), running.Worker
		found.records = append(found.records, one)
	}
	found.finals, _ = out.snapshot()
	for _, problem := range firstFew(found.check()) {
		t.Error(problem)
	}
	for _, id := range []string{"endless-0", "endless-1"} {
		if !found.lost(id) || commands.latest[id].what != started {
			t.Errorf("%s was not lost in mid-run: %v", id, found.finals[id])
		}
	}
	if lost := slices.DeleteFunc(slices.Clone(found.tasks), func(id string) bool { return !found.lost(id) }); len(lost) > 2+4 {
		t.Errorf("more tasks were lost than the pools could run at once: %v", lost)
	}
	site.awaitSlotsHeld(0)
	t.Log(found.summary())
}
