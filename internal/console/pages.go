package console

// pages are all that a visitor who has signed in can open: path, section, template, load and actions.
var pages = []page{
	{"/{$}", "overview", "overview", loadOverview, nil},
	{"/teams/{name}", "overview", "team", loadTeam, withBindings(actions{"pause": pauseTeam, "set-pool": setPool})},
	{"/dags", "dags", "dags", loadDags, nil},
	{"/dags/{name}", "dags", "dag", loadDag, withBindings(actions{"pause": pauseDag})},
	{"/tasks", "tasks", "tasks", loadTasks, actions{"cancel": cancelSelection, "replay": replaySelection}},
	{"/tasks/{name}", "tasks", "task", loadTask, actions{"cancel": cancelTask, "replay": replayTask}},
	{"/assets", "assets", "assets", loadAssets, nil},

	{"/access/users", "access", "users", loadUsers, actions{"create": createUser}},
	{"/access/users/{name}", "access", "user", loadUser, withBindings(actions{"change": changeUser, "set-password": setPassword, "delete": deleteUser})},
	{"/access/roles", "access", "roles", loadRoles, actions{"create": createRole}},
	{"/access/roles/{name}", "access", "role", loadRole, actions{"save": saveRole, "delete": deleteRole}},
	{"/access/bindings", "access", "bindings", loadAllBindings, withBindings(actions{})},
	{"/access/tokens", "access", "tokens", loadTokens, actions{"create": createToken, "revoke": revokeToken}},
	{"/access/tokens/{name}", "access", "token", loadToken, withBindings(actions{})},
	{"/access/audit", "access", "audit", loadAudit, nil},
	{"/account", "", "account", func(*visit) any { return nil }, actions{"set-password": setOwnPassword}},
}
