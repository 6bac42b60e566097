package api_test

import (
	"fmt"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
)

func TestTasksAreFilteredBeforePaging(t *testing.T) {
	s := start(t)
	for i := range 3 {
		n := fmt.Sprint(i)
		s.SendTasks(task("a", "a"+n, "closed"), task("b", "b"+n, "closed"), task("unknown", "stray"+n, ""))
	}
	first := s.ask("viewer", "GET /tasks?limit=2")
	first.lists("id", "a2", "a1")
	s.ask("viewer", fmt.Sprint("GET /tasks?limit=2&after=", read[api.List[api.Task]](first).Next)).without("next").lists("id", "a0")
	s.ask("holder", "GET /tasks?limit=3").lists("id", "a2", "a1", "a0")

	// Work whose Dag is unknown is nobody's, which is not the same as global.
	s.ask("op", "GET /tasks?state=rejected").lists("id")
	s.ask("op", "GET /tasks?team_name=_global").lists("id")
	for _, caller := range []string{"admin", "scheduler"} {
		s.ask(caller, "GET /tasks?reason=unknown_dag").lists("id", "stray2", "stray1", "stray0")
	}
}

func TestOthersTasksOfTheSameIDDoNotCrowdOneOut(t *testing.T) {
	s := start(t)
	tasks := []events.Task{task("a", "same", "closed")}
	for i := range 1000 {
		tasks = append(tasks, task(fmt.Sprint("unknown", i), "same", ""))
	}
	s.SendTasks(tasks...)
	s.ask("viewer", "GET /tasks/same").is(200, `"dag_id":"a"`)
	s.ask("admin", "GET /tasks/same").is(409, "give the Dag id")
}

func TestOnlyAdminSeesAPayload(t *testing.T) {
	s := start(t)
	sent := task("a", "one", "closed")
	sent.Payload = []byte(`{"password":"hunter2"}`)
	s.SendTasks(sent)
	s.ask("admin", "GET /tasks/one").is(200, "hunter2")
	for _, caller := range []string{"op", "holder", "scheduler"} {
		for _, path := range []string{"/tasks", "/tasks/one", "/tasks/one/why"} {
			s.ask(caller, "GET "+path).is(200, `"one"`).without("hunter2")
		}
	}
}

func TestWhyNamesOnlyWhatTheCallerMayRead(t *testing.T) {
	s := start(t)
	s.Apply("pools: [{name: small, slots: 1}]")
	hands := s.Hold(worker.Config{Concurrency: 4})
	s.SendTasks(task("b", "holding", "small"))
	hands.Next()
	s.SendTasks(task("a", "ahead", "small"), task("a", "held", "small"))

	s.ask("admin", "GET /tasks/held/why").is(200, "pool_full", `"holders":[{"team":"team_b","slots":1}]`)
	s.ask("viewer", "GET /tasks/held/why").is(200, "1 of its 1 slots", `"held_by_others":1`, `"position":2`).without("team_b")
	s.ask("holder", "GET /tasks/held/why").is(200, "pool_full").without("team_b", "1 slots", "held_by_others", "position")
	s.ask("holder", "GET /tasks").is(200, "pool_full").without("1 slots")
}

func TestWhoSeesAnAssetEvent(t *testing.T) {
	s := start(t)
	s.Apply(`
teams: [{name: team_c}, {name: team_d}]
bundles: [{name: c_dags, team_name: team_c}]
users: [{username: blocked, roles: [Viewer], teams: [team_c]}, {username: stranger, roles: [Viewer], teams: [team_d]}]
dags:
  - {dag_id: b, schedule: {name: data, allow_producer_teams: [team_a]}}
  - {dag_id: c, bundle_name: c_dags, schedule: {name: data}}`)
	s.Send(events.AssetSubject, assetEvent("a", "sent"), assetEvent("unknown", "stray"))

	s.ask("viewer", "GET /assets/events?limit=1").is(200, "about sent", `"consumers":[]`).without("team_b", "team_c")
	s.ask("outsider", "GET /assets/events?limit=1").is(200, "about sent", "opted_in").without("team_c")
	s.ask("blocked", "GET /assets/events?limit=1").is(200, "not_opted_in", `"data"`).without("sent", "team_a", "team_b", `"a"`)
	s.ask("stranger", "GET /assets/events").lists("id")
	s.ask("scheduler", "GET /assets/events").lists("id", "stray", "sent")
}

func TestAnEventsTeamsComeFromItsCredential(t *testing.T) {
	s := start(t)
	s.Apply("dags: [{dag_id: b, schedule: {name: data}}]")
	const claim = `{"id":"e","asset":{"name":"data"},"producer":{"api":true,"teams":["team_b"]},"team":"team_b","teams":["team_b"]}`
	s.ask("user", "POST /assets/events", claim).is(200, `"teams":["team_a"]`).without("team_b")
	s.ask("admin", "GET /runs").lists("dag_id")
	s.ask("outsider", "GET /assets/events").is(200, "not_opted_in").without("team_a")

	// The same id from another caller is another event, and from the same one is not.
	s.ask("outsider", "POST /assets/events", claim).is(200, "same_team")
	s.ask("outsider", "POST /assets/events", claim).is(200, "same_team")
	s.ask("admin", "GET /runs").lists("dag_id", "b")
}

func TestTheAuditLogHasChangesAndRefusalsAndIsFiltered(t *testing.T) {
	s := start(t)
	s.Apply(`
roles: [{name: Auditor, permissions: [Audit Logs.can_read]}, {name: Chief, permissions: [Audit Logs.can_read, All Audit Logs.can_read]}]
users: [{username: auditor, roles: [Auditor], teams: [team_a]}, {username: chief, roles: [Chief], teams: [team_a]}]`)
	s.secret("admin") // Making a token is logged too.
	s.ask("outsider", "PUT /pools/b_pool", `{"slots":5}`).is(200)
	s.ask("outsider", "GET /dags/a").is(404)
	s.ask("outsider", "GET /users").is(403)
	s.ask("op", "PUT /variables/k", `{"value":"v","team_name":"team_a"}`).is(200)
	s.ask("op", "GET /export/variables").is(200)
	s.ask("op", "POST /catalog?dry_run=true", "pools: [{name: a_pool, slots: 9}]").is(200)
	s.ask("anonymous", "GET /pools").is(401)

	s.ask("admin", "GET /audit?limit=1").is(200, `"caller":""`, `"address":"127.0.0.1"`, "list-pools", "refused")
	s.ask("admin", "GET /audit?caller=user:outsider").is(200, "slots: 1 → 5", "lacks Users.can_read").lists("result", "refused", "refused", "done")
	s.ask("auditor", "GET /audit").is(200, `lacks DAGs.can_read for Dag "a"`).lists("action", "export-variables", "set-variable", "get-dag")
	s.ask("chief", "GET /audit?caller=user:outsider").lists("action", "list-users", "get-dag")
}
