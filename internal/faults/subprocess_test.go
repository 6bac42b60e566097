//go:build linux

package faults

import (
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

const smallCatalog = `
teams: [{name: team_a}]
bundles: [{name: a, team_name: team_a}]
pools: [{name: narrow, slots: 2}, {name: busy, slots: 4}]
dags: [{dag_id: a, bundle_name: a}]
`

func TestTasksDieWithTheirWorker(t *testing.T) {
	t.Parallel()
	site, commands := newInstallation(t, smallCatalog), newShell(t)
	site.launch("server", "serve")
	site.awaitReady()
	scheduler := site.connect()
	out := follow(t, scheduler, "")
	startWorker := func(name string) *process {
		return startPlenum(t, name, []string{"PLENUM_URL=" + site.url, "PLENUM_TOKEN=" + adminToken}, "worker", "--concurrency", "4")
	}

	doomed, next := commands.endless("doomed", "narrow"), commands.task("next", "narrow", "true")
	doomed.PoolSlots = 2
	must(t, "publish", scheduler.PublishTasks(t.Context(), doomed, next))
	first := startWorker("the first worker")
	processIDs := commands.processesOf(first, "doomed")
	site.awaitSlotsHeld(2)

	first.kill()
	awaitDeath(t, processIDs)
	if outcome := out.awaitFinal(t, "doomed"); outcome.State != events.Failed || outcome.Reason != events.WorkerLost {
		t.Errorf("the task ended as %s %s, want failed worker_lost", outcome.State, outcome.Reason)
	}
	site.awaitSlotsHeld(0)

	startWorker("the second worker")
	if outcome := out.awaitFinal(t, "next"); outcome.State != events.Success {
		t.Errorf("the task that waited for the slots ended as %s: %s", outcome.State, outcome.Message)
	}
	if records := commands.refresh().records; len(records) != 3 || commands.latest["doomed"].what != started {
		t.Errorf("the records are %v, want one start of doomed, and a start and an end of next", records)
	}
}
