package dispatcher_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// event is one from team_a's Dag, on an asset given by name or by URI.
func event(id, asset string, more ...string) string {
	field := "name"
	if strings.Contains(asset, "://") {
		field = "uri"
	}
	return fmt.Sprintf(`{"id":%q,"asset":{%q:%q},"producer":{"dag_id":"a"}%s}`, id, field, asset, strings.Join(more, ""))
}

func consumer(r *rig.Rig, schedule string) {
	r.Apply(`dags: [{dag_id: consumer, bundle_name: a_dags, schedule: ` + schedule + `}]`)
}

// runs describes each run requested by its Dag and its events.
func runs(r *rig.Rig) []string {
	return each(rig.All[api.RequestedRun](r, "/runs", nil), func(run api.RequestedRun) string {
		return run.DagID + ":" + strings.Join(each(run.Events, func(event events.RunEvent) string { return event.ID }), "+")
	})
}

func decisions(r *rig.Rig) []string {
	return each(rig.All[api.AssetEvent](r, "/assets/events", nil), func(event api.AssetEvent) string {
		return event.ID + fmt.Sprint(each(event.Consumers, func(d events.Decision) string { return d.DagID + ":" + string(d.Reason) })) + string(event.Reason)
	})
}

func TestOptInBelongsToOneConsumer(t *testing.T) {
	const optsIn = `dags: [{dag_id: opts_in, bundle_name: b_dags, schedule: [{name: x, allow_producer_teams: [team_a]}]}]`
	const bare = `dags: [{dag_id: bare, bundle_name: b_dags, schedule: [{name: x}]}]`
	for name, files := range map[string][]string{"opt-in first": {optsIn, bare}, "opt-in last": {bare, optsIn}} {
		t.Run(name, func(t *testing.T) {
			r := start(t)
			out := r.Follow()
			r.Apply(files[0])
			r.Apply(files[1])
			r.Send(events.AssetSubject, event("e", "x", `,"extra":{"rows":1,"nul":"\u0000"}`))
			wantList(t, "decisions", decisions(r), "e[bare:not_opted_in opts_in:opted_in]")
			wantList(t, "runs", runs(r), "opts_in:e")

			testbed.Eventually(t, "the run request", func() bool { return len(out.Runs()) > 0 })
			published := out.Runs()[0]
			want(t, "the request", fmt.Sprint(published.Team, " ", published.Events[0].Producer.DagID, " ", string(published.Events[0].Extra)),
				`team_b a {"rows":1,"nul":"\u0000"}`)
			want(t, "its id", published.RunID, rig.All[api.RequestedRun](r, "/runs", nil)[0].RunID)
		})
	}
}

func TestEachEventIsOneRunHoweverTheyArrive(t *testing.T) {
	r := start(t)
	consumer(r, `x`)
	var together []string
	for i := range 5 {
		together = append(together, event(fmt.Sprint("burst", i), "x"))
		r.Send(events.AssetSubject, event(fmt.Sprint("slow", i), "x"))
	}
	batch := "[" + strings.Join(together, ",") + "," + together[0] + "]"
	r.Send(events.AssetSubject, batch, batch)
	want(t, "runs", len(runs(r)), 10)

	r.Send(events.AssetSubject, `{"id":"burst0","asset":{"name":"x"},"producer":{"dag_id":"global"}}`)
	want(t, "runs, once another producer has used an id", len(runs(r)), 11)
}

func TestPausedDagSkipsEvents(t *testing.T) {
	r := start(t)
	consumer(r, `x`)
	scheduler := r.Client()
	// Nothing here waits for intake: the order must hold all the same.
	for i, id := range []string{"e1", "e2"} {
		rig.Call[api.Changes](r, http.MethodPatch, "/dags/consumer", nil, api.Pause{IsPaused: i == 0})
		if err := scheduler.PublishJSON(t.Context(), events.AssetSubject, []byte(event(id, "x"))); err != nil {
			t.Fatal(err)
		}
	}
	r.CatchUp()
	wantList(t, "runs", runs(r), "consumer:e2")
	wantList(t, "decisions", decisions(r), "e1[consumer:dag_paused]", "e2[consumer:same_team]")
}

func TestAssetsMatchByNormalURIOrName(t *testing.T) {
	r := start(t)
	consumer(r, `{name: data, uri: "s3://b/k?a=1&b=2"}`)
	r.Send(events.AssetSubject, event("same", "S3://b/k/?b=2&a=1#f"), event("other", "s3://b/K?a=1&b=2"), event("named", "data"),
		`{"id":"renamed","asset":{"name":"second","uri":"s3://b/k?a=1&b=2"},"producer":{"dag_id":"a"}}`)
	wantList(t, "decisions", decisions(r), "same[consumer:same_team]", "other[]", "named[consumer:same_team]", "renamed[]malformed")
}

func TestConditionsGatherEvents(t *testing.T) {
	sent := []string{event("x1", "x"), event("x2", "x"), event("y1", "y"), event("y2", "y"), event("z1", "z"), event("x3", "x")}
	for name, bodies := range map[string][]string{"one by one": sent, "in one message": {"[" + strings.Join(sent, ",") + "]"}} {
		t.Run(name, func(t *testing.T) {
			r := start(t)
			r.Apply(`dags:
- {dag_id: all, bundle_name: a_dags, schedule: [x, y]}
- {dag_id: any, bundle_name: a_dags, schedule: {any: [y, z]}}
- {dag_id: nested, bundle_name: a_dags, schedule: {any: [z, {all: [x, y]}]}}`)
			r.Send(events.AssetSubject, bodies...)
			wantList(t, "runs", runs(r), "all:x1+x2+y1", "any:y1", "nested:x1+x2+y1", "any:y2", "any:z1", "nested:y2+z1", "all:y2+x3")
		})
	}
}

func TestGatheredEventsSurviveARestartButNotAMove(t *testing.T) {
	r := start(t)
	consumer(r, `[x, y]`)
	r.Send(events.AssetSubject, event("x1", "x"))
	if err := r.Stop(); err != nil {
		t.Fatal(err)
	}
	r = rig.Start(t, r.Setup)
	r.Send(events.AssetSubject, event("y1", "y"), event("x2", "x"))
	r.Apply(`dags: [{dag_id: consumer, bundle_name: shared}]`, "allow_move")
	r.Send(events.AssetSubject, event("y2", "y"))
	wantList(t, "runs", runs(r), "consumer:x1+y1")
}

func TestRunTooLargeForAMessageIsTruncated(t *testing.T) {
	r := start(t)
	out := r.Follow()
	consumer(r, `[x, y]`)
	extra, _ := json.Marshal(strings.Repeat("e", events.MaxPayloadBytes-2))
	for i := range 6 {
		r.Send(events.AssetSubject, event(fmt.Sprint(i), "x", `,"extra":`, string(extra)))
	}
	r.Send(events.AssetSubject, event("last", "y"))
	testbed.Eventually(t, "the run request", func() bool { return len(out.Runs()) > 0 })
	run := out.Runs()[0]
	want(t, "events in the message", fmt.Sprint(len(run.Events), run.EventsTruncated), "3 true")
	want(t, "events over HTTP", len(rig.All[events.RunEvent](r, apiclient.Path("runs", "consumer", run.RunID, "events"), nil)), 7)
}

func TestEventOfAnUnknownDagIsRejectedAndReplayed(t *testing.T) {
	r := start(t)
	consumer(r, `x`)
	r.Send(events.AssetSubject, `[{"id":"early","asset":{"name":"x"},"producer":{"dag_id":"late"}}, {"id":"bad"},`+event("good", "x")+`]`)
	wantList(t, "runs", runs(r), "consumer:good")
	wantList(t, "rejected", each(r.Tasks("state", "rejected"), func(task api.Task) string { return task.ID + " " + string(task.Reason) }),
		"early unknown_dag", "bad malformed")

	want(t, "a replay too soon", replay(r, api.TaskSelection{State: "rejected"}), api.Replayed{Rejected: 1, Skipped: 1})
	r.Apply(`dags: [{dag_id: late, bundle_name: a_dags}]`)
	want(t, "a replay", replay(r, api.TaskSelection{DagID: "late"}), api.Replayed{Accepted: 1})
	wantList(t, "runs", runs(r), "consumer:good", "consumer:early")
	wantList(t, "events", decisions(r), "bad[]malformed", "good[consumer:same_team]", "early[consumer:same_team]")
}
