package api_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

func TestAnOpKeepsToTheirTeam(t *testing.T) {
	s := start(t)
	s.ask("op", "PUT /pools/a_pool", `{"slots":1,"team_name":"team_b"}`).is(403, "Pools.can_edit", "team_b")
	s.ask("op", "POST /catalog", "pools: [{name: a_pool, team_name: team_b}]").is(403, "Pools.can_edit", "team_b")
	s.ask("op", "PUT /pools/closed", `{"slots":1,"team_name":"team_a"}`).is(403, "Global Resources.can_edit")
	s.ask("op", "POST /variables", `{"key":"k","value":"v","team_name":"team_a"}`).is(200)

	s.Apply("users: [{username: op, teams: [team_a, team_b]}]")
	s.ask("op", "PUT /pools/a_pool", `{"slots":1,"team_name":"team_b"}`).is(200, "team_b")
	s.ask("op", "POST /catalog", "pools: [{name: a_pool, team_name: team_a}]").is(200, "team_a")
}

func TestAccessControlReplacesGrantsOnlyWhenPresent(t *testing.T) {
	s := start(t)
	s.Apply("roles: [{name: R1}, {name: R2}]\nusers: [{username: one, roles: [R1]}, {username: two, roles: [R2]}]")
	s.ask("admin", "PATCH /roles/R1", `{"add":["DAG:a.can_read"]}`).is(200)
	for _, step := range []struct {
		control  string
		one, two int
	}{{"", 200, 403}, {", access_control: null", 200, 403}, {", access_control: {R2: [can_read]}", 403, 200}, {", access_control: {}", 403, 403}} {
		s.ask("scheduler", "POST /catalog", "dags: [{dag_id: a"+step.control+"}]").is(200)
		s.ask("one", "GET /dags/a").is(step.one)
		s.ask("two", "GET /dags/a").is(step.two)
	}
	for control, cause := range map[string]string{"{Nobody: [can_read]}": "Nobody", "{R1: [can_create]}": "can_create"} {
		s.ask("admin", "POST /catalog", "dags: [{dag_id: new, bundle_name: shared}, {dag_id: a, access_control: "+control+"}]").is(422, `Dag "a"`, cause)
		s.ask("admin", "GET /dags/new").is(404)
	}
}

func TestDagLevelPermissionsReachOneDag(t *testing.T) {
	s := start(t)
	s.Apply(`
roles:
  - {name: Reader, permissions: ["DAG:a.can_read", DAG Runs.can_read]}
  - {name: Writer, permissions: ["DAG:a.can_edit", Task Instances.can_edit]}
users: [{username: reader, roles: [Reader]}, {username: writer, roles: [Writer]}]
dags: [{dag_id: a, schedule: {name: data}}, {dag_id: b, schedule: {name: data}}, {dag_id: global, schedule: {name: data}}]`)
	s.Send(events.AssetSubject, assetEvent("global", "event"))
	s.ask("admin", "GET /runs").lists("dag_id", "global", "b", "a")
	s.ask("reader", "GET /dags").lists("dag_id", "a")
	s.ask("reader", "GET /runs?limit=1").lists("dag_id", "a")
	s.ask("reader", "GET /tasks").is(403, "Task Instances.can_read")

	// Writing takes edit on the Dag, and not read.
	s.SendTasks(task("a", "one", "closed"), task("a", "two", "closed"), task("b", "three", "closed"))
	s.ask("writer", "PATCH /dags/a", `{"is_paused":true}`).is(200)
	s.ask("writer", "POST /tasks/cancel", `{"id":"one"}`).is(200, `"cancelled":1`)
	s.ask("writer", "POST /tasks/cancel", `{"pool":"closed"}`).is(200, `"cancelled":1`)
	s.ask("admin", "GET /tasks?state=waiting").lists("id", "three")
}

func TestAstrosPermissionSets(t *testing.T) {
	s := start(t)
	for i, set := range []struct {
		permissions                     string
		tasks, pause, cancel, deleteDag int
		trigger, logs                   bool
	}{
		{"dag.get dagRun.get taskInstance.get taskLog.get", 200, 403, 403, 403, false, true},
		{"dag.get dag.update dagRun.get dagRun.create dagRun.update dagRun.delete", 403, 200, 403, 403, true, false},
		{"dag.get dag.update dagRun.get taskInstance.get taskInstance.update taskInstance.delete", 200, 200, 200, 403, false, false},
		{"dag.get dag.update dag.delete dagRun.get dagRun.create dagRun.update dagRun.delete", 403, 200, 403, 200, true, false},
	} {
		name := fmt.Sprint("set", i)
		s.Apply(fmt.Sprintf(`
roles: [{name: %[1]s, scope: dag, permissions: [dag.airflow.%s]}]
users: [{username: %[1]s}]
dags: [{dag_id: %[1]s, bundle_name: a_dags}]
bindings: [{role: %[1]s, user: %[1]s, dag_id: %[1]s}]`, name, strings.ReplaceAll(set.permissions, " ", ", dag.airflow.")))
		s.SendTasks(task(name, name, "closed"))
		s.ask(name, "GET /dags").lists("dag_id", name)
		s.ask(name, "GET /runs").is(200)
		s.ask(name, "GET /tasks/"+name).is(set.tasks)
		for permission, allowed := range map[string]bool{"dagRun.create": set.trigger, "taskLog.get": set.logs} {
			s.ask("scheduler", "POST /access/check", fmt.Sprintf(`{"permission":"dag.airflow.%s","user":%q,"dag_id":%[2]q}`, permission, name)).
				is(200, fmt.Sprintf(`"allowed":%v`, allowed))
		}
		s.ask(name, "PATCH /dags/"+name, `{"is_paused":true}`).is(set.pause)
		s.ask(name, "POST /tasks/cancel", `{"id":"`+name+`"}`).is(set.cancel)
		s.ask(name, "DELETE /dags/"+name).is(set.deleteDag)
	}
}

func TestAReusedDagIDInheritsNothing(t *testing.T) {
	s := start(t)
	s.Apply(`
roles: [{name: Reader, permissions: ["DAG:a.can_read"]}]
users: [{username: reader, roles: [Reader]}, {username: bound}]
bindings: [{role: Dag Viewer, user: bound, dag_id: a}]
dags: [{dag_id: a, schedule: {name: data}}]`)
	s.SendTasks(task("a", "same", "closed"))
	s.Send(events.AssetSubject, assetEvent("a", "same"))
	s.ask("reader", "GET /dags/a").is(200)
	s.ask("bound", "GET /runs").lists("team", "team_a")
	s.ask("user", "DELETE /dags/a").is(200)
	s.Apply("dags: [{dag_id: a, bundle_name: b_dags}]")

	s.ask("reader", "GET /dags/a").is(403)
	s.ask("bound", "GET /dags/a").is(403)
	s.Apply("users: [{username: bound, roles: [Viewer]}]\nbindings: [{role: Dag Viewer, user: bound, dag_id: a}]")
	for _, caller := range []string{"outsider", "bound"} {
		for _, list := range []string{"/tasks", "/runs", "/assets/events"} {
			s.ask(caller, "GET "+list).lists("team")
		}
	}
	s.ask("admin", "GET /tasks?dag_id=a").lists("team")
	s.ask("viewer", "GET /tasks?dag_id=a&team_name=team_a").lists("team", "team_a")

	s.SendTasks(task("a", "same", "closed"))
	s.Send(events.AssetSubject, assetEvent("a", "same"))
	s.ask("outsider", "GET /tasks/same").is(200, `"state":"waiting"`)
	s.ask("outsider", "GET /assets/events").lists("team", "team_b")
	s.ask("viewer", "GET /tasks").lists("team", "team_a")
}

func TestAReplayStartsNothingInAnotherTeam(t *testing.T) {
	s := start(t)
	s.SendTasks(task("a", "old", "later"))
	s.Apply("dags: [{dag_id: a, bundle_name: b_dags}]\npools: [{name: later, slots: 1}]", "allow_move")
	s.ask("user", "POST /tasks/replay", `{"id":"old"}`).is(403, "DAGs.can_edit").without("team_b")
	s.ask("user", "POST /tasks/replay", `{"state":"rejected"}`).is(200, `"accepted":0`, `"skipped":1`)
	s.ask("admin", "POST /tasks/replay", `{"id":"old"}`).is(200, `"accepted":1`)
}

func TestATeamThatOwnsThingsIsNotDeleted(t *testing.T) {
	s := start(t, "AIRFLOW__CORE__EXECUTOR=LocalExecutor;team_a=CeleryExecutor")
	s.secret("team_worker")
	s.SendTasks(task("a", "waiting", "closed"))
	s.ask("op", "PUT /variables/a_key", `{"value":"v","team_name":"team_a"}`).is(200)
	s.ask("op", "PUT /connections/a_conn", `{"value":"http://host","team_name":"team_a"}`).is(200)
	owned := []string{"CeleryExecutor", `"a_dags"`, `"a_pool"`, `"a_key"`, `"a_conn"`, `"team_worker-token"`, "unfinished tasks (1)"}
	s.ask("admin", "DELETE /teams/team_a").is(409, owned...)
	s.ask("admin", "POST /catalog?prune=true", "teams: [{name: team_b}]").is(409, owned...)
	s.ask("admin", "GET /teams").lists("name", "team_a", "team_b")
}
