package api_test

import (
	"slices"
	"strings"
)

// expectation is who may send one request about a thing of team_a. Anonymous
// gets 401, and whoever else is not named 403.
type expectation struct {
	// route is as the OpenAPI document has it, and path is the one to ask, if that differs.
	route, path, body string
	// needs is x-permissions, with + inside a set and | between sets.
	needs string
	// allowed get 200, and hidden 404.
	allowed, hidden string
	// fixed are direct tokens that are refused whatever they hold.
	fixed string
	// lacks is what refusals name, where that is not among needs.
	lacks string
	// given makes the thing that $ stands for, which is new for each request.
	given func(s *site, name string)
}

const (
	ops      = "op admin "
	users    = "user " + ops
	viewers  = "viewer " + users
	people   = "public outsider holder " + viewers
	direct   = "scheduler team_worker global_worker metrics task "
	readTask = "DAGs.can_read+DAG Runs.can_read+Task Instances.can_read"
	editTask = "DAGs.can_edit+Task Instances.can_edit"
	readRun  = "DAGs.can_read+DAG Runs.can_read"
)

func applied(file string) func(*site, string) {
	return func(s *site, name string) { s.Apply(strings.ReplaceAll(file, "$", name)) }
}

func posted(path, body string) func(*site, string) {
	return func(s *site, name string) { s.ask("admin", "POST "+path, strings.ReplaceAll(body, "$", name)).is(200) }
}

func sent(pool string) func(*site, string) {
	return func(s *site, name string) { s.SendTasks(task("a", name, pool)) }
}

var (
	aTeam = applied("teams: [{name: $}]")
	aPool = applied("pools: [{name: $, slots: 1, team_name: team_a}]")
	aDag  = applied("dags: [{dag_id: $, bundle_name: a_dags, tags: [lent]}]")
	aRole = applied("roles: [{name: $}]")
	aUser = applied("users: [{username: $}]")
)

const aBinding = `{"role":"Dag Viewer","user":"admin","dag_tag":"$"}`

// expectations are written from the access model and FAB's table of endpoints, not from the routes.
var expectations = slices.Concat(secretExpectations("variable", "Variables"), secretExpectations("connection", "Connections"), []expectation{
	{route: "GET /info", allowed: people + direct},
	{route: "POST /auth/token", body: `{"username":"viewer","password":"right"}`, allowed: "anonymous " + people + direct},
	{route: "DELETE /auth/token"}, // Only a sign-in ends, so every token gets 409.
	{route: "POST /access/check", body: `{"permission":"Pools.can_read"}`, allowed: people + direct},
	{route: "POST /access/check", body: `{"permission":"Pools.can_read","user":"admin"}`, allowed: "admin scheduler", lacks: "Decisions.can_read"},
	{route: "POST /access/self", body: `{"questions":[{"permission":"Pools.can_read"}]}`, allowed: people + direct},
	{route: "POST /access/checks", body: `{"user":"op","questions":[{"permission":"Pools.can_read"}]}`, needs: "Decisions.can_read", allowed: "admin scheduler"},
	{route: "POST /access/dags", body: `{"user":"op","permission":"DAGs.can_read"}`, needs: "Decisions.can_read", allowed: "admin scheduler"},
	{route: "GET /access/users/{name}", path: "/access/users/op", needs: "Decisions.can_read", allowed: "admin scheduler"},
	{route: "GET /access/roles", needs: "Decisions.can_read", allowed: "admin scheduler"},
	{route: "GET /audit", needs: "Audit Logs.can_read", allowed: "admin"},
	{route: "POST /fernet/rotate", needs: "Passwords.can_edit", allowed: "admin"},

	{
		route: "POST /catalog", body: "pools: [{name: $, slots: 1, team_name: team_a}]",
		needs: "DAGs.can_edit|Pools.can_create|Pools.can_edit", allowed: ops + "scheduler",
	},
	{
		route: "POST /catalog", body: "dags: [{dag_id: $, is_paused: true}]", given: aDag, lacks: "DAGs.can_create",
		needs: "DAGs.can_edit|Pools.can_create|Pools.can_edit", allowed: users + "holder scheduler",
	},
	{
		route: "POST /catalog", body: "users: [{username: $, roles: [Admin]}]", lacks: "Users.can_edit",
		needs: "DAGs.can_edit|Pools.can_create|Pools.can_edit", allowed: "admin",
	},

	{route: "GET /teams", needs: "Teams.can_read", allowed: viewers + "public outsider scheduler"},
	{route: "POST /teams", body: `{"name":"$"}`, needs: "Teams.can_create", allowed: "admin scheduler"},
	{route: "POST /teams/sync", body: `{"bundles":[{"name":"$","team_name":"$"}]}`, needs: "Teams.can_create", allowed: "admin scheduler"},
	{route: "PATCH /teams/{name}", given: aTeam, body: `{"is_paused":true}`, needs: "Teams.can_edit", allowed: "admin scheduler"},
	{route: "DELETE /teams/{name}", given: aTeam, needs: "Teams.can_delete", allowed: "admin scheduler"},
	{route: "GET /bundles", needs: "Dag Bundles.can_read", allowed: ops + "outsider scheduler"},

	{route: "GET /pools", needs: "Pools.can_read", allowed: viewers + "outsider scheduler"},
	{route: "PUT /pools/{name}", body: `{"slots":2,"team_name":"team_a"}`, needs: "Pools.can_create|Pools.can_edit", allowed: ops + "scheduler"},
	{route: "PUT /pools/{name}", given: aPool, body: `{"slots":2}`, needs: "Pools.can_create|Pools.can_edit", lacks: "Global Resources.can_edit", allowed: ops + "scheduler"},
	{route: "PUT /pools/{name}", body: `{"slots":2}`, needs: "Pools.can_create|Pools.can_edit", lacks: "Global Resources.can_edit", allowed: "admin scheduler"},
	{route: "DELETE /pools/{name}", given: aPool, needs: "Pools.can_delete", allowed: ops + "scheduler", hidden: "outsider"},

	{route: "GET /dags", needs: "DAGs.can_read", allowed: viewers + "outsider holder scheduler"},
	{route: "GET /dags/{name}", path: "/dags/a", needs: "DAGs.can_read", allowed: viewers + "holder scheduler", hidden: "outsider"},
	{route: "PATCH /dags/{name}", given: aDag, body: `{"is_paused":true}`, needs: "DAGs.can_edit", allowed: users + "holder scheduler", hidden: "outsider"},
	{route: "DELETE /dags/{name}", given: aDag, needs: "DAGs.can_delete", allowed: users + "holder scheduler", hidden: "outsider"},

	{route: "GET /tasks", needs: readTask, allowed: viewers + "outsider holder scheduler"},
	{route: "GET /tasks/{id}", path: "/tasks/running", needs: readTask, allowed: viewers + "holder scheduler", hidden: "outsider"},
	{route: "GET /tasks/{id}/why", path: "/tasks/running/why", needs: readTask, allowed: viewers + "holder scheduler", hidden: "outsider"},
	{route: "POST /tasks/cancel", given: sent("closed"), body: `{"id":"$"}`, needs: editTask, allowed: users + "holder scheduler", hidden: "outsider"},
	{route: "POST /tasks/renew", given: sent("closed"), body: `{"tasks":[{"dag_id":"a","id":"$","payload":1}]}`, needs: "Messages.can_create", allowed: "admin scheduler"},
	{route: "POST /tasks/replay", given: sent("missing"), body: `{"id":"$"}`, needs: editTask, allowed: users + "holder", hidden: "outsider", fixed: "scheduler"},

	{route: "GET /usage", needs: readTask, allowed: viewers + "outsider holder scheduler"},
	{route: "GET /usage/history", needs: readTask, allowed: viewers + "outsider holder scheduler"},
	{route: "GET /executors", needs: readTask, allowed: viewers + "outsider holder scheduler"},

	{route: "GET /runs", needs: readRun, allowed: viewers + "outsider holder scheduler"},
	{route: "GET /runs/{dag_id}/{run_id}/events", path: "/runs/a/RUN/events", needs: readRun, allowed: viewers + "holder scheduler", hidden: "outsider"},
	{route: "GET /assets/events", needs: "Assets.can_read", allowed: viewers + "outsider scheduler"},
	{route: "POST /assets/events", body: `{"asset":{"name":"$"}}`, needs: "Assets.can_create", allowed: users + "outsider"},

	{route: "GET /roles", needs: "Roles.can_read", allowed: "admin"},
	{route: "GET /export/roles", needs: "Roles.can_read", allowed: "admin"},
	{route: "POST /roles", body: `{"names":["$"]}`, needs: "Roles.can_create", allowed: "admin"},
	{route: "POST /import/roles", body: `[{"name":"$","resource":"Pools","action":"can_read"}]`, needs: "Roles.can_create", allowed: "admin"},
	{route: "PATCH /roles/{name}", given: aRole, body: `{"add":["Pools.can_read"]}`, needs: "Roles.can_edit", allowed: "admin"},
	{route: "DELETE /roles/{name}", given: aRole, needs: "Roles.can_delete", allowed: "admin"},

	{route: "GET /users", needs: "Users.can_read", allowed: "admin"},
	{route: "GET /export/users", needs: "Users.can_read", allowed: "admin"},
	{route: "POST /users", body: `{"username":"$"}`, needs: "Users.can_create", allowed: "admin"},
	{
		route: "POST /import/users", body: `[{"username":"$","email":"$@example.com","firstname":"A","lastname":"B","roles":["Viewer"]}]`,
		needs: "Users.can_create", allowed: "admin",
	},
	{route: "PATCH /users/{name}", given: aUser, body: `{"add_roles":["Op"]}`, needs: "Users.can_edit", allowed: "admin"},
	{route: "DELETE /users/{name}", given: aUser, needs: "Users.can_delete", allowed: "admin"},
	{route: "PUT /users/{name}/password", path: "/users/user/password", body: `{"password":"$"}`, needs: "My Password.can_edit|Passwords.can_edit", allowed: "user admin"},

	{route: "GET /bindings", needs: "Bindings.can_read", allowed: "admin"},
	{route: "POST /bindings", body: aBinding, needs: "Bindings.can_create", allowed: "admin"},
	{route: "POST /bindings/remove", given: posted("/bindings", aBinding), body: aBinding, needs: "Bindings.can_delete", allowed: "admin"},

	{route: "GET /tokens", allowed: people, fixed: direct},
	{route: "POST /tokens", body: `{"name":"$","kind":"user","user":"public"}`, lacks: "Tokens.can_create", allowed: "public admin", fixed: direct},
	{route: "POST /tokens", body: `{"name":"$","kind":"role","role":"Admin"}`, lacks: "Tokens.can_create", allowed: "admin", fixed: direct},
	{
		route: "DELETE /tokens/{name}", given: posted("/tokens", `{"name":"$","kind":"user","user":"viewer"}`),
		allowed: "viewer admin", hidden: "public user op outsider holder", fixed: direct,
	},
})

func secretExpectations(kind, resource string) []expectation {
	const entry = `{"key":"$","value":"http://host","team_name":"team_a"}`
	many, stored := "/"+kind+"s", posted("/"+kind+"s", entry)
	read, write := resource+".can_read", resource+".can_create|"+resource+".can_edit"
	return []expectation{
		{route: "POST " + many, body: entry, needs: resource + ".can_create", allowed: ops},
		{route: "GET " + many, needs: read, allowed: ops + "outsider", fixed: "task"},
		{route: "GET /export" + many, needs: read, allowed: ops + "outsider", fixed: "task"},
		{route: "GET " + many + "/{key}", path: many + "/$?team_name=team_a", given: stored, needs: read, allowed: ops + "task"},
		{route: "GET " + many + "/{key}", path: many + "/$", given: stored, needs: read, allowed: "task", hidden: ops + "outsider"},
		{route: "PUT " + many + "/{key}", given: stored, body: `{"value":"http://new"}`, needs: write, lacks: "Global Resources.can_edit", allowed: ops},
		{route: "PUT " + many + "/{key}", body: `{"value":"http://new"}`, needs: write, lacks: "Global Resources.can_edit", allowed: "admin"},
		{route: "DELETE " + many + "/{key}", given: stored, needs: resource + ".can_delete", allowed: ops, hidden: "outsider"},
		{route: "POST /import" + many, path: "/import" + many + "?team_name=team_a", body: `{"$":"http://host"}`, needs: write, allowed: ops},
	}
}
