package catalog_test

import (
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
)

// people goes on top of the example.
const people = `
roles:
  - {name: Deployer, permissions: ["DAG:etl.can_read", "DAG:etl.can_edit", "DAG Runs.can_create"]}
  - {name: Dag operator, scope: dag, permissions: [dag.airflow.dag.get, DAGs.can_edit, dag.airflow.dagRun.create]}
users:
  - {username: analyst, email: a@example.com, roles: [Viewer], teams: [team_a]}
bindings:
  - {role: Dag Viewer, team: team_b, dag_tag: "team:analytics", dag_team: team_a}
  - {role: Dag operator, user: analyst, dag_id: report}
`

const (
	analystBinding = `Dag role "Dag operator" for user "analyst" on Dag "report"`
	teamBinding    = `Dag role "Dag Viewer" for team team_b on Dags tagged "team:analytics" of team team_a`
	laptopBinding  = `Dag role "Dag Author" for token "laptop" on Dag "etl"`
)

// staffed is the example with people, a password, and tokens.
func staffed(t testing.TB) catalog.State {
	t.Helper()
	return after(t, build(t, example, people),
		withBoth(catalog.ChangeUser, "analyst", catalog.UserChange{PasswordHash: new("hash")}),
		with(catalog.CreateToken, access.Token{Name: "laptop", Kind: access.UserToken, User: "analyst", Hash: "1"}),
		with(catalog.CreateToken, access.Token{Name: "worker", Kind: access.WorkerToken, Team: "team_b", Hash: "2"}),
		with(catalog.AddBinding, access.Binding{Role: "Dag Author", Token: "laptop", DagID: "etl"}))
}

func after(t testing.TB, current catalog.State, steps ...step) catalog.State {
	t.Helper()
	for _, take := range steps {
		var err error
		if current, err = take(current); err != nil {
			t.Fatal(err)
		}
	}
	return current
}

func applied(text string) step { return applying(text, catalog.Options{}) }
func pruned(text string) step  { return applying(text, catalog.Options{Prune: true}) }

func invalid(lines ...string) outcome { return refused(catalog.ErrInvalid, lines...) }

type stepTests map[string]struct {
	take step
	want outcome
}

func (tests stepTests) run(t *testing.T, current catalog.State) {
	t.Helper()
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { test.want.check(t, current, test.take) })
	}
}

func TestApplyPeople(t *testing.T) {
	changes(
		`create role Dag operator (scope: "dag"; permissions: ["dag.airflow.dag.get", "dag.airflow.dag.update", "dag.airflow.dagRun.create"])`,
		`create role Deployer (permissions: ["DAG Runs.can_create", "DAG:etl.can_edit", "DAG:etl.can_read"])`,
		`create user analyst (email: "a@example.com"; roles: ["Viewer"]; teams: ["team_a"])`,
		`create binding `+teamBinding, `create binding `+analystBinding,
	).check(t, build(t, example), applied(people))

	stepTests{
		"again": {applied(people), changes()},
		"permissions are replaced whole": {
			applied(`roles: [{name: Deployer, permissions: [dag.airflow.dagRun.create, DAGs.can_edit]}]`),
			changes(`update role Deployer (permissions added: ["DAGs.can_edit"]; permissions removed: ["DAG:etl.can_edit", "DAG:etl.can_read"])`),
		},
		"a built-in role takes Dag-level ones": {
			applied(`roles: [{name: Viewer, permissions: [DAGs.can_read, "DAG:etl.can_edit"]}, {name: Dag Viewer}]`),
			changes(`update role Viewer (permissions added: ["DAG:etl.can_edit"])`),
		},
		"prune spares built-in roles and tokens": {
			pruned(`{roles: [], bindings: []}`),
			changes(`delete binding `+laptopBinding, `delete binding `+teamBinding, `delete binding `+analystBinding, `delete role Dag operator`, `delete role Deployer`),
		},
		"prune users": {
			pruned(`users: []`),
			changes(`delete binding `+laptopBinding, `delete binding `+analystBinding, `delete token laptop`, `delete user analyst`),
		},
		"prune a Dag": {
			pruned(`dags: [{dag_id: report}]`),
			changes(`update role Deployer (permissions removed: ["DAG:etl.can_edit", "DAG:etl.can_read"])`, `delete binding `+laptopBinding, `delete dag etl`),
		},
		"what the file says is never dropped": {
			pruned(`{users: [], bindings: [{role: Dag operator, user: analyst, dag_id: report}]}`),
			invalid(`line 1: the binding of ` + analystBinding + `: user "analyst" does not exist`),
		},
	}.run(t, staffed(t))
}

func TestMistakesInPeople(t *testing.T) {
	stepTests{
		"in the file": {applied(`
tokens: []
roles: [{name: R, scope: global, permissions: [Pool.can_read]}]
users: [{username: u, password: secret}]
bindings:
  - {user: u, dag_id: d}
  - {role: R, user: u, team: team_a, dag_id: d}
  - {role: R, user: u, dag_team: team_a}
  - {role: R, user: u, tag: t}
  - {role: R, user: u, dag_id: d}
  - {role: R, user: u, dag_id: d}`), invalid(
			`line 2: unknown key "tokens"; the keys here are teams, bundles, pools, dags, roles, users, bindings`,
			`line 3: role "R": scope must be deployment or dag, not "global"`,
			`line 3: role "R": "Pool" is not a resource: did you mean "Pools"?`,
			`line 4: user "u": unknown key "password"; the keys here are username, email, firstname, lastname, roles, teams`,
			`line 6: a binding needs a role`,
			`line 7: a binding needs exactly one of user, team and token`,
			`line 8: a binding needs exactly one of dag_id and dag_tag`,
			`line 9: unknown key "tag"; did you mean "dag_tag"?`,
			`line 11: Dag role "R" for user "u" on Dag "d" is also on line 10; keep one entry`,
		)},
		"against the catalog": {applied(`
roles:
  - {name: Viewer, permissions: [Pools.can_edit]}
  - {name: Op, scope: dag}
  - {name: Dag Author, permissions: ["DAG:etl.can_read"]}
users: [{username: u, roles: [viewer, Dag Viewer], teams: [team_c]}]
bindings:
  - {role: Deployer, token: worker, dag_id: d}`), invalid(
			"line 3: role \"Viewer\" is built in, and cannot be given Pools.can_edit; make a role of your own with `plenum roles create --copy-from`",
			`line 4: role "Op" is built in, and its scope cannot change`,
			`line 5: role "Dag Author" is a Dag role, and holds only dag.airflow.* permissions, not "DAG:etl.can_read"`,
			`line 6: user "u": role "Dag Viewer" is a Dag role; give it with a binding`,
			`line 6: user "u": role "viewer" does not exist; did you mean "Viewer"?`,
			`line 6: user "u": team "team_c" does not exist`,
			`line 8: the binding of Dag role "Deployer" for token "worker" on Dag "d": role "Deployer" is a deployment role; bind a role whose scope is dag`,
			`line 8: the binding of Dag role "Deployer" for token "worker" on Dag "d": a worker token has fixed rights, and takes no Dag role`,
		)},
		"case": {applied(`{roles: [{name: admin}], users: [{username: Analyst}]}`), refused(catalog.ErrConflict,
			`line 1: role "admin" differs only in case from role "Admin"; choose another name`,
			`line 1: user "Analyst" differs only in case from user "analyst"; choose another name`,
		)},
	}.run(t, staffed(t))
}

func TestFileSaysWhatItTouches(t *testing.T) {
	file, err := catalog.Parse([]byte(`{users: [{username: b}, {username: a}], roles: [], teams: null, dags: [{dag_id: d, access_control: null}]}`))
	if err != nil {
		t.Fatal(err)
	}
	for section, want := range map[string][]string{"users": {"b", "a"}, "roles": {}, "teams": nil, "pools": nil} {
		names, present := file.Names(section)
		wantEqual(t, names, want)
		wantEqual(t, present, want != nil)
	}
	wantEqual(t, file.SetsAccessControl(), false)
	if file, err = catalog.Parse([]byte(controlling(`{}`))); err != nil || !file.SetsAccessControl() {
		t.Errorf("an empty access_control does not count; error %v", err)
	}
}

func TestWarnings(t *testing.T) {
	before := staffed(t)
	next := after(t, before, applied(`{roles: [{name: R, permissions: ["DAG Run:soon.can_read"]}], bindings: [{role: Dag Viewer, team: team_a, dag_id: soon}]}`))
	wantEqual(t, catalog.Warnings(before, next), []string{
		`role "R" has DAG Run:soon.can_read, which also takes DAGs.can_read`,
		`role "R" has DAG Run:soon.can_read, but Dag "soon" does not exist; it will apply to whichever Dag takes that id`,
		`there is a binding of Dag role "Dag Viewer" for team team_a on Dag "soon", but Dag "soon" does not exist; it will apply to whichever Dag takes that id`,
	})
	wantEqual(t, catalog.Warnings(next, next), []string{})
	wantEqual(t, catalog.Warnings(catalog.Empty(), before), []string{})
}
