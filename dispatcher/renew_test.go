package dispatcher_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

func TestRenewedTaskKeepsItsPlace(t *testing.T) {
	r := start(t)
	old := func(t *events.Task) { t.Payload = []byte(`"old"`) }
	r.Hold(worker.Config{})
	r.SendTasks(append(tasks(7, "a", "t", old), task("b", "t1", old, pool("missing")))...)
	r.Await("t0", events.Running)

	// Together they no longer fit in one reply.
	fresh := json.RawMessage(`"` + strings.Repeat("n", events.MaxPayloadBytes-2) + `"`)
	renewals := api.Renewals{Tasks: []api.Renewal{{DagID: "a", ID: "unknown", Payload: fresh}, {DagID: "a", ID: "t6"}}}
	for _, id := range []string{"t0", "t1", "t2", "t3", "t4", "t5"} {
		renewals.Tasks = append(renewals.Tasks, api.Renewal{DagID: "a", ID: id, Payload: fresh})
	}
	answer := rig.Call[api.List[events.Outcome]](r, http.MethodPost, "/tasks/renew", nil, renewals)
	wantList(t, "states", each(answer.Items, func(outcome events.Outcome) string { return outcome.ID + " " + string(outcome.State) }),
		"t6 waiting", "t5 waiting", "t4 waiting", "t3 waiting", "t2 waiting", "t1 waiting", "t0 running")
	want(t, "the running task's payload", string(rig.Call[api.Task](r, http.MethodGet, "/tasks/t0", nil, nil).Payload), `"old"`)
	want(t, "the place of one that was renewed", r.Why("t2").Position, 2)

	hands := r.Hold(worker.Config{Concurrency: 6})
	for range 6 {
		held := hands.Next()
		want(t, "whether "+held.ID+" has the new payload", len(held.Payload) == len(fresh), held.ID != "t6")
	}
}
