package dispatcher_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

func TestBacklogDoesNotHoldUpAnotherTeam(t *testing.T) {
	r := start(t)
	hands := r.Hold(worker.Config{Concurrency: 4})
	r.SendTasks(tasks(10_000, "a", "flood", priority(1000))...)
	held := []*rig.Held{hands.Next(), hands.Next(), hands.Next(), hands.Next()}
	r.SendTasks(task("b", "quiet"))

	why := wantState(t, r, "quiet", events.Waiting, events.ExecutorFull)
	want(t, "place and holders", fmt.Sprint(why.Position, why.Holders), "1 [{team_a 4}]")
	want(t, "the last of the flood's place", r.Why("flood9999").Position, 9996)
	held[0].End(nil)
	want(t, "next", hands.Next().ID, "quiet")
}

func TestFullPoolDoesNotHideAnOpenOne(t *testing.T) {
	r := start(t, "[core]", "parallelism = 0")
	r.Apply(`pools: [{name: p, slots: 1}, {name: q, slots: 100}]`)
	r.SendTasks(append(tasks(5000, "a", "p", pool("p"), priority(2)), tasks(100, "a", "q", pool("q"))...)...)
	r.Hold(worker.Config{Concurrency: 200})
	want(t, "slots held in p and q", fmt.Sprint(occupied(r, "p"), occupied(r, "q")), "1 100")
	wantState(t, r, "p1", events.Waiting, events.PoolFull)
}

func TestPriorityOrdersATeamsTasks(t *testing.T) {
	r := start(t)
	hands := r.Hold(worker.Config{})
	r.SendTasks(task("a", "busy"))
	held := hands.Next()
	for _, weight := range []int64{1, -1 << 63, 5, 1<<63 - 1, 10} {
		r.SendTasks(task("a", fmt.Sprint(weight), priority(weight)))
	}
	r.SendTasks(task("a", "another 5", priority(5)))
	for _, id := range []string{"9223372036854775807", "10", "5", "another 5", "1", "-9223372036854775808"} {
		held.End(nil)
		held = hands.Next()
		want(t, "next", held.ID, id)
	}
}

func TestExecutorWithNoWorkerHoldsNoSlot(t *testing.T) {
	r := start(t, "[core]", "executor = LocalExecutor;team_a=CeleryExecutor")
	r.Apply(`pools: [{name: p, slots: 2}]`)
	hands := r.Hold(worker.Config{Concurrency: 9})
	r.SendTasks(tasks(5, "a", "a", pool("p"))...)
	wantState(t, r, "a0", events.Waiting, events.NoWorker)
	want(t, "slots held", occupied(r, "p"), 0)
	r.SendTasks(task("b", "b", pool("p"), slots(2)))
	want(t, "next", hands.Next().ID, "b")
}

func TestParallelismIsTheTeamsElseTheGlobal(t *testing.T) {
	r := start(t, "[core]", "executor = LocalExecutor;team_a=LocalExecutor;team_b=LocalExecutor", "parallelism = 3", "[team_a=core]", "parallelism = 1")
	r.SendTasks(append(tasks(5, "a", "a"), tasks(5, "b", "b")...)...)
	r.Hold(worker.Config{Team: "team_a", Concurrency: 9}, worker.Config{Team: "team_b", Concurrency: 9})
	wantList(t, "running", each(r.Tasks("state", "running"), func(task api.Task) string { return task.ID }), "a0", "b0", "b1", "b2")
	if why := wantState(t, r, "b3", events.Waiting, events.ExecutorFull); !strings.Contains(why.Message, "parallelism is 3") {
		t.Errorf("the message is %q", why.Message)
	}
}

func TestWideTaskGetsItsSlots(t *testing.T) {
	r := start(t)
	r.Apply(`pools: [{name: p, slots: 3}]`)
	hands := r.Hold(worker.Config{Concurrency: 9})
	r.SendTasks(tasks(100, "a", "narrow", pool("p"))...)
	held := []*rig.Held{hands.Next(), hands.Next(), hands.Next()}
	r.SendTasks(task("b", "wide", pool("p"), slots(3)))
	for _, narrow := range held {
		narrow.End(nil)
		r.Await(narrow.ID, events.Success)
	}
	want(t, "next", hands.Next().ID, "wide")
}

func TestWaitingWorkFollowsTheCatalog(t *testing.T) {
	r := start(t, "[core]", "parallelism = 0")
	r.Apply(`pools: [{name: p, slots: 0}]`)
	r.Hold(worker.Config{Concurrency: 99})
	r.SendTasks(append(tasks(20, "a", "a", pool("p")), tasks(20, "b", "b", pool("p"))...)...)
	wantState(t, r, "a0", events.Waiting, events.PoolFull)
	held := func() string {
		count := func(team string) int { return 20 - len(r.Tasks("team_name", team, "state", "waiting")) }
		return fmt.Sprint(count("team_a"), count("team_b"))
	}

	r.Apply(`{teams: [{name: team_a, weight: 3}], pools: [{name: p, slots: 8}]}`)
	want(t, "held at 3 to 1", held(), "6 2")
	r.Apply(`{teams: [{name: team_a, max_slots: 7}], pools: [{name: p, slots: 12}]}`)
	want(t, "held under a cap", held(), "7 5")
	wantState(t, r, "a7", events.Waiting, events.TeamAtLimit)

	rig.Call[api.Changes](r, http.MethodPatch, "/teams/team_b", nil, api.Pause{IsPaused: true})
	r.Apply(`pools: [{name: p, slots: -1}]`)
	wantState(t, r, "b5", events.Waiting, events.TeamPaused)
	rig.Call[api.Changes](r, http.MethodPatch, "/teams/team_b", nil, api.Pause{})
	want(t, "held once resumed", held(), "7 20")
}

func TestWaitingWorkThatNoLongerFitsIsRejected(t *testing.T) {
	r := start(t)
	out := r.Follow()
	r.Apply(`pools: [{name: shrinks, slots: 4}, {name: moves, slots: 4}, {name: goes, slots: 4}]`)
	r.SendTasks(task("a", "narrow", pool("shrinks")), task("a", "wide", pool("shrinks"), slots(3)), task("b", "over cap", slots(2)),
		task("a", "foreign", pool("moves")), task("b", "own", pool("moves")), task("global", "orphan"))
	r.SendTasks(tasks(4500, "a", "many", pool("goes"))...) // More than one transaction takes out.

	r.Apply(`
teams: [{name: team_a}, {name: team_b, max_slots: 1}]
pools: [{name: shrinks, slots: 2}, {name: moves, team_name: team_b}]
dags: [{dag_id: a}, {dag_id: b}]`, "prune")
	for id, reason := range map[string]events.Reason{
		"wide": events.PoolTooSmall, "over cap": events.PoolTooSmall, "foreign": events.PoolForbidden,
		"many4499": events.UnknownPool, "orphan": events.UnknownDag,
	} {
		wantState(t, r, id, events.Rejected, reason)
		awaitOutcome(t, out, id, events.Rejected)
	}
	wantList(t, "still waiting", each(r.Tasks("state", "waiting"), func(task api.Task) string { return task.ID }), "narrow", "own")
	r.Work(worker.Config{}, rig.Succeed)
	awaitCount(t, r, events.Success, 2)
}

func TestWaitingWorkFollowsTheExecutorList(t *testing.T) {
	r := start(t, "[core]", "executor = LocalExecutor;team_a=own:CeleryExecutor")
	r.SendTasks(task("a", "default"), task("a", "named", executor("own")))
	if err := r.Stop(); err != nil {
		t.Fatal(err)
	}
	r.Setup.Config = ""
	r = rig.Start(t, r.Setup)
	r.Work(worker.Config{}, rig.Succeed)
	want(t, "the executor's team", r.Await("default", events.Success).ExecutorTeam, "")
	wantState(t, r, "named", events.Rejected, events.UnknownExecutor)
}
