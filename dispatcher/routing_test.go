package dispatcher_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

const celery = "airflow.providers.celery.executors.celery_executor.CeleryExecutor"

func TestTaskRunsAndItsOutcomesArePublished(t *testing.T) {
	r := start(t)
	out, hands := r.Follow(), r.Hold(worker.Config{Name: "the worker", Concurrency: 2})
	r.SendTasks(task("a", "good"), task("global", "bad"))
	for range 2 {
		if held := hands.Next(); held.ID == "good" {
			held.End(nil)
		} else {
			held.End(errors.New("exit status 3\x00\xff"))
		}
	}
	testbed.Eventually(t, "both outcomes", func() bool { return len(out.Outcomes("good")) >= 2 && len(out.Outcomes("bad")) >= 2 })

	work := events.Work{
		ID: "good", Kind: events.KindTask, DagID: "a", RunID: "run", TaskID: "good", MapIndex: -1, TryNumber: 1,
		Team: "team_a", Pool: "default_pool", Executor: executors.LocalExecutor,
	}
	wantList(t, "outcomes", out.Outcomes("good")[:2],
		events.Outcome{Work: work, State: events.Running, Revision: 2}, events.Outcome{Work: work, State: events.Success, Revision: 3})
	failed := wantState(t, r, "bad", events.Failed, events.TaskFailed)
	want(t, "message", failed.Message, "exit status 3?\uFFFD")
	want(t, "worker", failed.Worker, "the worker")
	want(t, "the published failure", out.Outcomes("bad")[1], failed.Outcome)
	want(t, "slots held", occupied(r, "default_pool"), 0)
}

func TestExecutorIsChosenByAliasClassOrPath(t *testing.T) {
	r := start(t, "[core]", "executor = g:CeleryExecutor;team_a=t:CeleryExecutor;team_b=u:LocalExecutor")
	for name, team := range map[string]events.Team{"global": "", "team_a's": "team_a", "team_b's": "team_b"} {
		r.Work(worker.Config{Name: name, Team: team}, rig.Succeed)
	}
	for i, name := range []string{"", "t", "CeleryExecutor", celery, "g", "u"} {
		r.SendTasks(task("a", fmt.Sprint(i), executor(name)))
	}
	awaitCount(t, r, events.Success, 5)
	wantList(t, "workers", each(r.Tasks(), func(task api.Task) string { return task.Worker + string(task.Reason) }),
		"team_a's", "team_a's", "team_a's", "team_a's", "global", "unknown_executor")
}

func TestRoutingRejects(t *testing.T) {
	r := start(t)
	r.Apply(`{pools: [{name: theirs, slots: 4, team_name: team_b}, {name: small, slots: 2}], teams: [{name: team_b, max_slots: 3}]}`)
	hands := r.Hold(worker.Config{Concurrency: 9})
	for reason, sent := range map[events.Reason][]events.Task{
		events.PoolForbidden:   {task("a", "foreign", pool("theirs")), task("global", "teamless", pool("theirs"))},
		events.UnknownPool:     {task("a", "nowhere", pool("missing"))},
		events.PoolTooSmall:    {task("a", "wide", pool("small"), slots(3)), task("b", "over cap", pool("theirs"), slots(4))},
		events.UnknownExecutor: {task("a", "lower case", executor("localexecutor"))},
		events.UnknownDag:      {task("missing", "lost"), task("a", "moved", func(t *events.Task) { t.BundleName = "b_dags" })},
	} {
		r.SendTasks(sent...)
		for _, task := range sent {
			wantState(t, r, task.ID, events.Rejected, reason)
		}
	}
	want(t, "slots held", occupied(r, "theirs"), 0)
	want(t, "the team of a task whose bundle is wrong", r.Why("moved").Team, "")

	r.Send(events.TaskSubject, `{"dag_id":"a","run_id":"r","task_id":"t","id":"claim","team":"team_b","team_name":"team_b"}`)
	want(t, "the team of a task that names another", hands.Next().Team, "team_a")
}

func TestTeamsDefaultPoolComesFirst(t *testing.T) {
	r := start(t)
	r.Apply(`pools: [{name: default_pool_team_a, slots: 1, team_name: team_a}]`)
	r.SendTasks(task("a", "a"), task("b", "b"))
	wantList(t, "pools", each(r.Tasks(), func(task api.Task) string { return task.Pool }), "default_pool_team_a", "default_pool")
}

func TestCallbacksGoFirstAndTakeNoSlot(t *testing.T) {
	r := start(t)
	r.SendTasks(task("a", "task", priority(1000)),
		events.Task{Kind: events.KindCallback, ID: "callback", DagID: "a", RunID: "run"},
		events.Task{Kind: events.KindConnectionTest, ID: "test", TeamName: "team_a"})
	want(t, "the task's place", r.Why("task").Position, 3)
	hands := r.Hold(worker.Config{})
	for _, id := range []string{"callback", "test"} {
		held := hands.Next()
		want(t, "next", held.ID+" "+string(held.Team), id+" team_a")
		want(t, "slots held", occupied(r, "default_pool"), 0)
		held.End(nil)
	}
	want(t, "last", hands.Next().ID, "task")
}

func TestMultiTeamOffMakesEverythingGlobal(t *testing.T) {
	r := start(t, "[core]", "multi_team = False", "executor = LocalExecutor;team_a=CeleryExecutor")
	r.Apply(`pools: [{name: theirs, slots: 1, team_name: team_b}]`)
	r.SendTasks(task("a", "free", pool("theirs")))
	why := wantState(t, r, "free", events.Waiting, events.NoWorker)
	want(t, "team and executor", string(why.Team)+why.Executor, executors.LocalExecutor)
}

func TestOneBadMessageNeverFailsItsBatch(t *testing.T) {
	r := start(t)
	hands := r.Hold(worker.Config{Concurrency: 9})
	const payload = `{ "z":"\u0000<\ud800", "z": 1.50e0 }`
	fields := `"dag_id":"a","run_id":"r","task_id":"t"`
	r.Send(events.TaskSubject,
		`[{`+fields+`,"id":"`+"\xff"+`"}, {`+fields+`,"id":"nul","payload":`+payload+`}, 7, {`+fields+`,"id":"nan","payload":NaN},
		  {`+fields+`,"id":"big","payload":"`+strings.Repeat("x", events.MaxPayloadBytes)+`"}]`,
		`not JSON`, `not JSON`, ``, `[`+strings.Repeat(`{},`, events.MaxBatch)+`{}]`, `[]`)

	want(t, "the payload", string(hands.Next().Payload), payload)
	wantList(t, "rejections", each(r.Tasks("state", "rejected"), func(task api.Task) string { return string(task.Reason) + " " + task.Team.Token() }),
		"malformed team_a", "malformed _global", "malformed team_a", "too_large team_a",
		"malformed _global", "malformed _global", "malformed _global", "too_large _global")

	// A mended message is new work, and newer news than its rejection.
	rejection := r.Why("big")
	r.Send(events.TaskSubject, `{`+fields+`,"id":"big"}`)
	want(t, "the mended task", hands.Next().ID, "big")
	if mended := r.Why("big"); mended.Revision <= rejection.Revision {
		t.Errorf("running has revision %d, and the rejection had %d", mended.Revision, rejection.Revision)
	}
	// A broken copy of accepted work is a repeat like any other.
	r.Send(events.TaskSubject, `{`+fields+`,"id":"nul","pool_slots":"many"}`)
	wantState(t, r, "nul", events.Running, "")
}

func TestLongestNamesFitTheLedger(t *testing.T) {
	r := start(t)
	var name strings.Builder
	for i := range events.MaxNameLength {
		name.WriteRune(rune(0x1F300 + i*37%700)) // Four bytes each, in an order that does not compress.
	}
	r.Apply(fmt.Sprintf(`dags: [{dag_id: "%s", bundle_name: shared}]`, &name))
	r.Work(worker.Config{}, rig.Succeed)
	r.SendTasks(task(name.String(), name.String()))
	r.Await(name.String(), events.Success)
}

func TestSameTaskSentAgainRunsOnce(t *testing.T) {
	r := start(t)
	hands := r.Hold(worker.Config{Concurrency: 9})
	derived := events.Task{DagID: "a", RunID: "run", TaskID: "task"}
	r.SendTasks(derived, derived)
	first := hands.Next()
	first.End(nil)
	r.Await(first.ID, events.Success)

	// The client sets no Nats-Msg-Id, so the broker's window plays no part.
	retry := derived
	retry.TryNumber = 2
	r.SendTasks(derived, retry, task("b", first.ID))
	wantList(t, "the ledger", each(r.Tasks(), func(task api.Task) string { return fmt.Sprint(task.DagID, task.TryNumber) }), "a1", "a2", "b1")
}

func TestLargePayloadsAreSpreadOverReplies(t *testing.T) {
	r := start(t)
	payload := json.RawMessage(`"` + strings.Repeat("<", events.MaxPayloadBytes-2) + `"`)
	r.SendTasks(tasks(12, "a", "big", func(t *events.Task) { t.Payload = payload })...)
	r.Work(worker.Config{Concurrency: 12}, func(_ context.Context, task events.Dispatch) error {
		if string(task.Payload) != string(payload) {
			return errors.New("the payload changed")
		}
		return nil
	})
	awaitCount(t, r, events.Success, 12)
	if listed := r.Tasks()[0]; listed.Payload != nil {
		t.Error("a list shows a payload")
	}
	want(t, "the payload that Admin sees", len(rig.Call[api.Task](r, http.MethodGet, "/tasks/big0", nil, nil).Payload), len(payload))
}

func TestAttach(t *testing.T) {
	t.Parallel()
	r := rig.Start(t, rig.Setup{
		Catalog: site,
		Config: `[core]
executor = LocalExecutor,CeleryExecutor;team_a=CeleryExecutor
[celery]
broker_url = redis://global
[team_a=celery]
broker_url_cmd = printf redis://a
[team_b=celery]
broker_url = redis://b`,
		Environ: []string{"AIRFLOW__TEAM_A___CELERY__QUEUE=a"},
	})
	want(t, "team_a's settings", fmt.Sprint(r.Work(worker.Config{Team: "team_a"}, rig.Succeed).Settings()), "map[celery:map[broker_url:redis://a queue:a]]")
	global := r.Work(worker.Config{Executor: "CeleryExecutor"}, rig.Succeed)
	want(t, "a global worker", fmt.Sprint(global.Executor(), global.Settings()), celery+"map[]")

	for says, config := range map[string]worker.Config{
		"does not support multi-team": {Team: "team_a"},
		"is a global executor":        {Team: "team_b", SupportsMultiTeam: true},
		"not in the catalog":          {Team: "team_c", SupportsMultiTeam: true},
		`has no "nope"`:               {Executor: "nope"},
	} {
		config.URL, config.Token = r.NATSURL, r.AdminToken
		if _, err := worker.Attach(t.Context(), config); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want a refusal that says %q", err, says)
		}
	}
}
