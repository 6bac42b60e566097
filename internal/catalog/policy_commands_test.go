package catalog_test

import (
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
)

func TestRoleCommands(t *testing.T) {
	create := func(scope access.Scope, copyFrom string, names ...string) step {
		return func(s catalog.State) (catalog.State, error) { return catalog.CreateRoles(s, names, scope, copyFrom) }
	}
	change := func(role string, add, remove []string) step {
		return func(s catalog.State) (catalog.State, error) { return catalog.ChangePermissions(s, role, add, remove) }
	}
	stepTests{
		"create":       {create("", "", "B", "A"), changes(`create role A`, `create role B`)},
		"create twice": {create("", "", "A", "Op"), refused(catalog.ErrConflict, `role "Op" already exists`)},
		"copy": {create("", "Dag operator", "A"),
			changes(`create role A (scope: "dag"; permissions: ["dag.airflow.dag.get", "dag.airflow.dag.update", "dag.airflow.dagRun.create"])`)},
		"copy what fits": {create(access.DagScope, "Deployer", "A"), changes(`create role A (scope: "dag"; permissions: ["dag.airflow.dagRun.create"])`)},
		"copy nothing":   {create("", "Gone", "A"), invalid(`role "Gone" does not exist, so it cannot be copied`)},
		"either spelling": {change("Dag operator", []string{"DAG Runs.can_read"}, []string{"DAG Runs.can_create", "XComs.can_read"}),
			changes(`update role Dag operator (permissions added: ["dag.airflow.dagRun.get"]; permissions removed: ["dag.airflow.dagRun.create"])`)},
		"add nonsense":    {change("Deployer", []string{"Pool.can_read"}, nil), invalid(`role "Deployer": "Pool" is not a resource: did you mean "Pools"?`)},
		"remove nonsense": {change("Deployer", nil, []string{"Pool.can_read"}), invalid(`role "Deployer": "Pool" is not a resource: did you mean "Pools"?`)},
		"remove a fixed one": {change("Viewer", nil, []string{"DAGs.can_read"}),
			invalid("role \"Viewer\" is built in, and cannot lose DAGs.can_read; make a role of your own with `plenum roles create --copy-from`")},
		"delete":          {with(catalog.DeleteRole, "Deployer"), changes(`delete role Deployer`)},
		"delete built-in": {with(catalog.DeleteRole, "Public"), invalid(`role "Public" is built in, and cannot be deleted`)},
		"delete in use": {with(catalog.DeleteRole, "Dag operator"),
			refused(catalog.ErrConflict, `role "Dag operator" cannot be deleted while it is used by the binding of `+analystBinding)},
	}.run(t, staffed(t))

	held := after(t, staffed(t), applied(`users: [{username: analyst, roles: [Deployer]}]`),
		with(catalog.CreateToken, access.Token{Name: "ci", Kind: access.RoleToken, Role: "Deployer", Hash: "3"}))
	refused(catalog.ErrConflict, `role "Deployer" cannot be deleted while it is used by user "analyst", token "ci"`).
		check(t, held, with(catalog.DeleteRole, "Deployer"))
}

func TestUserAndBindingCommands(t *testing.T) {
	change := func(change catalog.UserChange) step { return withBoth(catalog.ChangeUser, "analyst", change) }
	bound := access.Binding{Role: "Dag operator", User: "analyst", DagID: "report"}
	stepTests{
		"create": {with(catalog.CreateUser, access.User{Username: "bo", Roles: []string{"User", "Op", "User"}, PasswordHash: "hash"}),
			changes(`create user bo (roles: ["Op", "User"]; password: set)`)},
		"create twice": {with(catalog.CreateUser, access.User{Username: "analyst"}), refused(catalog.ErrConflict, `user "analyst" already exists`)},
		"change": {change(catalog.UserChange{AddRoles: []string{"Op", "Viewer"}, RemoveTeams: []events.Team{"team_a"}, PasswordHash: new("other")}),
			changes(`update user analyst (roles: ["Viewer"] → ["Op", "Viewer"]; teams: ["team_a"] → []; password changed)`)},
		"remove what they lack": {change(catalog.UserChange{RemoveRoles: []string{"Op"}, RemoveTeams: []events.Team{"team_b"}}),
			refused(catalog.ErrNotFound, `user "analyst" does not hold role "Op"`, `user "analyst" is not in team "team_b"`)},
		"join the empty team": {change(catalog.UserChange{AddTeams: []events.Team{""}}), invalid(`user "analyst": team "" does not exist`)},
		"delete": {with(catalog.DeleteUser, "analyst"),
			changes(`delete binding `+laptopBinding, `delete binding `+analystBinding, `delete token laptop`, `delete user analyst`)},
		"bind again":     {with(catalog.AddBinding, bound), changes()},
		"bind to nobody": {with(catalog.AddBinding, access.Binding{Role: "Dag Viewer", DagID: "etl"}), invalid(`a binding needs exactly one of user, team and token`)},
		"unbind":         {with(catalog.RemoveBinding, bound), changes(`delete binding ` + analystBinding)},
		"unbind nothing": {with(catalog.RemoveBinding, access.Binding{Role: "R", User: "u", DagID: "d"}),
			refused(catalog.ErrNotFound, `there is no binding of Dag role "R" for user "u" on Dag "d"`)},
	}.run(t, staffed(t))
}

func TestTokenCommands(t *testing.T) {
	create := func(token access.Token) step {
		token.Name, token.Hash = "new", "3"
		return with(catalog.CreateToken, token)
	}
	expiry := time.Date(2030, 1, 1, 1, 0, 0, 0, time.FixedZone("", 3600))
	stepTests{
		"create": {create(access.Token{Kind: access.RoleToken, Role: "Op", Team: "team_a", ExpiresAt: &expiry}),
			changes(`create token new (kind: "role"; role: "Op"; team_name: "team_a"; expires_at: 2030-01-01T00:00:00Z; secret: set)`)},
		"a name in use": {with(catalog.CreateToken, access.Token{Name: "worker", Kind: access.MetricsToken, Hash: "3"}),
			refused(catalog.ErrConflict, `token "worker" already exists`)},
		"a secret in use": {with(catalog.CreateToken, access.Token{Name: "new", Kind: access.MetricsToken, Hash: "1"}),
			refused(catalog.ErrConflict, `token "new" has the same secret as another token`)},
		"a task's":     {create(access.Token{Kind: access.TaskToken}), invalid(`token "new": kind must be user, role, scheduler, worker or metrics, not "task"`)},
		"no user":      {create(access.Token{Kind: access.UserToken}), invalid(`token "new": a user token needs a user`)},
		"unknown user": {create(access.Token{Kind: access.UserToken, User: "bo"}), invalid(`token "new": user "bo" does not exist`)},
		"a stray role": {create(access.Token{Kind: access.WorkerToken, Role: "Admin"}), invalid(`token "new": a worker token takes no role`)},
		"a stray team": {create(access.Token{Kind: access.SchedulerToken, Team: "team_a"}),
			invalid(`token "new": a scheduler token takes no team; only role and worker tokens do`)},
		"a Dag role": {create(access.Token{Kind: access.RoleToken, Role: "Dag Viewer"}), invalid(`token "new": role "Dag Viewer" is a Dag role; give it with a binding`)},
		"revoke":     {with(catalog.RevokeToken, "laptop"), changes(`delete binding `+laptopBinding, `delete token laptop`)},
	}.run(t, staffed(t))
}

func TestDeletingATeamWithPeople(t *testing.T) {
	current := build(t, `
teams: [{name: team_a}, {name: team_b}]
users: [{username: analyst, teams: [team_a, team_b]}]
bindings: [{role: Dag Viewer, team: team_b, dag_tag: "team:analytics", dag_team: team_a}]`)
	deleting := func(team string) step { return withBoth(catalog.DeleteTeam, team, nil) }
	for team, left := range map[string]string{"team_a": "team_b", "team_b": "team_a"} {
		changes(`update user analyst (teams: ["team_a", "team_b"] → ["`+left+`"])`, `delete binding `+teamBinding, `delete team `+team).
			check(t, current, deleting(team))
	}
	current = after(t, current, with(catalog.CreateToken, access.Token{Name: "w", Kind: access.WorkerToken, Team: "team_a", Hash: "1"}))
	refused(catalog.ErrConflict, `team "team_a" cannot be deleted while it owns token "w"`).check(t, current, deleting("team_a"))
}

func TestTheLastAdmin(t *testing.T) {
	last := refused(catalog.ErrConflict, `the last Admin cannot be removed; first give Admin to a user who has a password, or to a token that never expires`)
	var (
		root     = with(catalog.CreateUser, access.User{Username: "root", Roles: []string{"Admin"}, PasswordHash: "hash"})
		imported = applied(`users: [{username: bo, roles: [Admin]}]`)
		bosToken = with(catalog.CreateToken, access.Token{Name: "t", Kind: access.UserToken, User: "bo", Hash: "1"})
		lasting  = with(catalog.CreateToken, access.Token{Name: "t", Kind: access.RoleToken, Role: "Admin", Hash: "1"})
		expiring = with(catalog.CreateToken, access.Token{Name: "t", Kind: access.RoleToken, Role: "Admin", Hash: "1", ExpiresAt: new(time.Now())})

		deleteRoot = with(catalog.DeleteUser, "root")
		revoke     = with(catalog.RevokeToken, "t")
	)
	tests := map[string]struct {
		given []step
		take  step
		want  outcome
	}{
		"deleted":                      {[]step{root}, deleteRoot, last},
		"pruned":                       {[]step{root}, pruned(`users: []`), last},
		"demoted":                      {[]step{root}, applied(`users: [{username: root, roles: [Op]}]`), last},
		"left without a password":      {[]step{root}, withBoth(catalog.ChangeUser, "root", catalog.UserChange{PasswordHash: new("")}), last},
		"revoked":                      {[]step{lasting}, revoke, last},
		"left without a token":         {[]step{imported, bosToken}, revoke, last},
		"the other cannot sign in":     {[]step{root, imported}, deleteRoot, last},
		"the other expires":            {[]step{root, expiring}, deleteRoot, last},
		"one who cannot sign in yet":   {[]step{imported}, with(catalog.DeleteUser, "bo"), last},
		"the other has a token":        {[]step{root, imported, bosToken}, deleteRoot, changes(`delete user root`)},
		"the other is a token":         {[]step{root, lasting}, deleteRoot, changes(`delete user root`)},
		"other changes go on, however": {[]step{imported}, with(catalog.CreateTeam, "new"), changes(`create team new`)},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { test.want.check(t, after(t, catalog.Empty(), test.given...), test.take) })
	}
}
