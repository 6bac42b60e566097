package dispatcher_test

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func replay(r *rig.Rig, selection api.TaskSelection) api.Replayed {
	return rig.Call[api.Replayed](r, http.MethodPost, "/tasks/replay", nil, api.Operation{TaskSelection: selection})
}

func cancel(r *rig.Rig, operation api.Operation) api.Cancelled {
	return rig.Call[api.Cancelled](r, http.MethodPost, "/tasks/cancel", nil, operation)
}

func TestRejectedWorkIsReplayedOnceMended(t *testing.T) {
	r := start(t)
	out := r.Follow()
	r.Work(worker.Config{Concurrency: 8}, rig.Succeed)
	r.SendTasks(append(tasks(64, "a", "early", pool("late")), task("a", "good"), task("new", "no dag"))...)
	r.Await("good", events.Success)
	want(t, "a replay too soon", replay(r, api.TaskSelection{Reason: "unknown_pool"}), api.Replayed{Rejected: 64})

	r.Apply(`{pools: [{name: late, slots: 2}], dags: [{dag_id: new, bundle_name: b_dags}]}`)
	want(t, "one", rig.Call[api.Replayed](r, http.MethodPost, "/tasks/replay", nil, api.Operation{ID: "no dag"}), api.Replayed{Accepted: 1})
	want(t, "the team that it now has", r.Await("no dag", events.Success).Team, "team_b")
	want(t, "the rest", replay(r, api.TaskSelection{TeamName: "team_a"}), api.Replayed{Accepted: 64})
	awaitCount(t, r, events.Success, 66)

	awaitOutcome(t, out, "early0", events.Success)
	history := out.Outcomes("early0")
	slices.SortFunc(history, func(a, b events.Outcome) int { return a.Revision - b.Revision })
	wantList(t, "states by revision", each(slices.Compact(history), func(outcome events.Outcome) events.State { return outcome.State }),
		events.Rejected, events.Rejected, events.Running, events.Success)
}

func TestCancel(t *testing.T) {
	r := start(t)
	out, hands := r.Follow(), r.Hold(worker.Config{})
	r.SendTasks(tasks(2500, "a", "a")...)
	held := hands.Next()
	r.SendTasks(task("b", "b0"), task("b", "b1"))

	want(t, "one that waits", cancel(r, api.Operation{ID: "b0"}), api.Cancelled{Cancelled: 1})
	want(t, "a team's", cancel(r, api.Operation{TaskSelection: api.TaskSelection{TeamName: "team_a"}}), api.Cancelled{Cancelled: 2499, Stopping: 1})
	want(t, "why the task stopped", <-held.Stopped, worker.ErrStopped)
	awaitOutcome(t, out, held.ID, events.Cancelled)
	awaitOutcome(t, out, "b0", events.Cancelled)

	last := hands.Next()
	want(t, "next", last.ID, "b1")
	last.End(nil)
	r.Await("b1", events.Success)
	want(t, "slots held", occupied(r, "default_pool"), 0)

	for path, operation := range map[string]api.Operation{"/tasks/cancel": {ID: "b1"}, "/tasks/replay": {ID: "b0"}} {
		_, err := apiclient.Call[any](t.Context(), r.Admin, http.MethodPost, path, nil, operation)
		if refusal, found := errors.AsType[*apiclient.Error](err); !found || refusal.Status != http.StatusConflict {
			t.Errorf("%s of a task that has ended: %v", path, err)
		}
	}
}

func TestMaxBacklogIsForEachTeam(t *testing.T) {
	r := start(t, "[plenum]", "max_backlog = 3")
	hands := r.Hold(worker.Config{Concurrency: 2})
	sent := tasks(7, "a", "a")
	r.SendTasks(slices.Concat(sent[:4], sent, tasks(1, "b", "b"))...)
	wantList(t, "rejected", each(r.Tasks("reason", "backlog_full"), func(task api.Task) string { return task.ID }), "a5", "a6")

	for range 4 {
		hands.Next().End(nil)
	}
	awaitCount(t, r, events.Success, 4)
	want(t, "a replay", replay(r, api.TaskSelection{State: "rejected"}), api.Replayed{Accepted: 2})
}

func TestRetentionSparesUnfinishedWorkAndGatheredEvents(t *testing.T) {
	r := start(t, "[plenum]", fmt.Sprint("retention_days = ", 1.0/(24*60*60)))
	r.Apply(`
pools: [{name: closed, slots: 0}]
dags: [{dag_id: both, bundle_name: a_dags, schedule: [x, y]}, {dag_id: one, bundle_name: a_dags, schedule: z}]`)
	r.Work(worker.Config{}, rig.Succeed)
	r.SendTasks(task("a", "waits", pool("closed")), task("a", "ends"), task("a", "rejected", pool("missing")))
	r.Send(events.AssetSubject, event("gathered", "x"), event("used", "z"))

	js := r.JetStream()
	testbed.Eventually(t, "the ledger and the out stream to be purged", func() bool {
		stream, err := js.Stream(t.Context(), events.OutStream)
		return err == nil && stream.CachedInfo().State.LastSeq > 0 && stream.CachedInfo().State.Msgs == 0 &&
			len(r.Tasks()) == 1 && len(runs(r)) == 0 && len(decisions(r)) == 1
	})
	wantState(t, r, "waits", events.Waiting, events.PoolFull)
	out := r.Follow()
	r.Send(events.AssetSubject, event("completes", "y"))
	testbed.Eventually(t, "the run", func() bool { return len(out.Runs()) > 0 })
	want(t, "its first event", out.Runs()[0].Events[0].ID, "gathered")
}
