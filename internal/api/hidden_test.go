package api_test

import (
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

func TestWhatIsHiddenLooksLikeWhatIsNotThere(t *testing.T) {
	s := start(t)
	s.Apply(`
roles: [{name: Editor, permissions: [Variables.can_read, Variables.can_edit, Pools.can_read, Pools.can_edit]}]
users: [{username: editor, roles: [Editor], teams: [team_a]}]
dags: [{dag_id: b, schedule: {name: data, uri: "s3://bucket/data"}}]`)
	s.Send(events.AssetSubject, assetEvent("b", "event"))
	s.SendTasks(task("b", "b_task", "missing"), task("unknown", "stray", ""))
	s.ask("outsider", "PUT /variables/b_key", `{"value":"v","team_name":"team_b"}`).is(200)
	runID := rig.All[api.RequestedRun](s.Rig, "/runs", nil)[0].RunID

	for _, probe := range []struct {
		caller, line, body, hidden string
		status                     int
	}{
		{"op", "GET /dags/$", "", "b", 404},
		{"op", "PATCH /dags/$", `{"is_paused":true}`, "b", 404},
		{"op", "DELETE /dags/$", "", "b", 404},
		{"op", "GET /tasks/$", "", "b_task", 404},
		{"op", "GET /tasks/$/why", "", "stray", 404},
		{"op", "GET /tasks?team_name=$", "", "team_b", 200},
		{"op", "POST /tasks/cancel", `{"id":"$"}`, "b_task", 404},
		{"op", "POST /tasks/replay", `{"id":"$"}`, "b_task", 404},
		{"op", "POST /tasks/replay", `{"dag_id":"$"}`, "b", 200},
		{"op", "GET /runs/b/$/events", "", runID, 404},
		{"op", "DELETE /pools/$", "", "b_pool", 404},
		{"op", "PUT /pools/$", `{"slots":1}`, "b_pool", 403},
		{"op", "PUT /pools/a_pool", `{"slots":1,"team_name":"$"}`, "team_b", 403},
		{"op", "PUT /pools/default_pool_$", `{"slots":1,"team_name":"team_a"}`, "team_b", 403},
		{"op", "GET /variables/$?team_name=team_a", "", "b_key", 404},
		{"op", "GET /variables/b_key?team_name=$", "", "team_b", 403},
		{"op", "PUT /variables/new", `{"value":"v","team_name":"$"}`, "team_b", 403},
		{"op", "DELETE /variables/$", "", "b_key", 404},
		{"op", "DELETE /tokens/$", "", "outsider-token", 404},
		{"op", "PUT /users/$/password", `{"password":"p"}`, "outsider", 403},
		{"op", "POST /access/check", `{"permission":"DAGs.can_read","user":"$"}`, "outsider", 403},
		{"op", "POST /access/check", `{"permission":"Task Instances.can_read","dag_id":"$"}`, "b", 200},
		{"op", "POST /catalog", "dags: [{dag_id: $, is_paused: true}]", "b", 403},
		{"op", "POST /catalog", "dags: [{dag_id: a, bundle_name: $}]", "b_dags", 403},
		{"op", "POST /catalog", `dags: [{dag_id: a, schedule: {name: $, uri: "s3://other/uri"}}]`, "data", 403},
		{"op", "POST /catalog", "pools: [{name: $}]", "b_pool", 422},
		{"op", "POST /catalog", "pools: [{name: new, slots: 1, team_name: $}]", "team_b", 403},
		{"op", "POST /catalog", "pools: [{name: default_pool_$, slots: 1, team_name: team_a}]", "team_b", 403},
		{"editor", "PUT /variables/$", `{"value":"v","team_name":"team_a"}`, "b_key", 403},
		{"editor", "POST /import/variables?existing=skip&team_name=team_a", `{"$":"v"}`, "b_key", 403},
		{"editor", "PUT /pools/$", `{"slots":1,"team_name":"team_a"}`, "b_pool", 403},
		{"editor", "POST /catalog", "pools: [{name: $, slots: 1, team_name: team_a}]", "b_pool", 403},
	} {
		about := func(name string) answer {
			return s.ask(probe.caller, strings.ReplaceAll(probe.line, "$", name), strings.ReplaceAll(probe.body, "$", name)).is(probe.status)
		}
		hidden, absent := about(probe.hidden), about("absent")
		if hidden.body != strings.ReplaceAll(absent.body, "absent", probe.hidden) {
			t.Errorf("%s %s:\nhidden %s\nabsent %s", hidden.request, probe.body, hidden.body, absent.body)
		}
	}

	// Only somebody who could have had a name learns that it is taken, and not by whom.
	s.ask("op", "PUT /pools/b_pool", `{"slots":1,"team_name":"team_a"}`).is(403, "choose another").without("team_b")
	s.ask("op", "POST /catalog", "pools: [{name: b_pool, slots: 1, team_name: team_a}]").is(403, "choose another").without("team_b")
	s.ask("op", "POST /import/variables?existing=skip&team_name=team_a", `{"b_key":"v"}`).is(403, "choose another").without("team_b")
}

func TestApplyTellsATeamItsOwnMistakes(t *testing.T) {
	s := start(t)
	s.ask("op", "POST /catalog", "pools:", "  - {name: a_pool, slots: 2}", "  - {name: new, team_name: team_a}").is(422, "line 3", `pool "new"`, "slots")
	s.ask("op", "POST /catalog", "pools: [{name: a_pool, slot: 2}]").is(422, "line 1", "slots")
	s.ask("op", "POST /catalog", "pools: [{name: a_pool, team_name: team_b}]").is(403, "line 1", "Pools.can_edit", "team_b")
	s.ask("op", "POST /catalog", "dags: [{dag_id: a, tags: [other]}]").is(403, "DAGs.can_create")
	s.ask("op", "POST /catalog?prune=true", "pools: []").is(403, "DAGs.can_create")
	s.ask("op", "POST /catalog", "dags: [{dag_id: a, access_control: {Public: [can_read]}}]").is(403, "DAGs.can_create")
	s.ask("op", "POST /catalog", "pools: [{name: a_pool, slots: 2}, {name: closed, slots: 1}]").is(403, "Global Resources.can_edit")
	s.ask("op", "POST /catalog?dry_run=true", "pools: [{name: a_pool, slots: 2}]").is(200, "slots: 1 → 2")
	s.ask("op", "POST /catalog", "pools: [{name: a_pool, slots: 3}, {name: closed, slots: 0}, {name: default_pool_team_a, slots: 1, team_name: team_a}]").
		is(200, "slots: 1 → 3", "default_pool_team_a")
}

func TestDeletingADagTellsNothingOfRoles(t *testing.T) {
	s := start(t)
	s.Apply(`roles: [{name: Confidential, permissions: ["DAG:a.can_read", DAG Runs.can_read]}]`)
	s.ask("user", "DELETE /dags/a").is(200).without("Confidential")
}
