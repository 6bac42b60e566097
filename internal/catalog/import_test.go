package catalog_test

import (
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/catalog"
)

type importer func(catalog.State, []byte) (catalog.State, []string, error)

// importing is a step that also checks the warnings of an import that succeeds.
func importing(t *testing.T, read importer, text string, wantWarnings ...string) step {
	t.Helper()
	return func(current catalog.State) (catalog.State, error) {
		next, warnings, err := read(current, []byte(text))
		if err == nil {
			wantEqual(t, warnings, append([]string{}, wantWarnings...))
		}
		return next, err
	}
}

func noPasswords(users string) string {
	return "the file holds no passwords; set one for " + users + " with `plenum users reset-password`"
}

func TestImportRoles(t *testing.T) {
	stepTests{
		"as Airflow writes them": {importing(t, catalog.ImportRoles, "\ufeff"+`[
			{"name": "Nothing", "resource": "", "action": ""},
			{"name": "Ops", "resource": "DAG:etl", "action": "can_edit,can_read"},
			{"name": "Ops", "resource": "Acme Plugin", "action": "can_read,menu_access"},
			{"name": "Ops", "resource": "Website", "action": "can_list,can_read"}]`,
			`role "Ops": skipped actions "can_read", "menu_access" on "Acme Plugin", which Plenum does not know`,
			`role "Ops": skipped action "can_list" on "Website", which Plenum does not know`,
		), changes(`create role Nothing`, `create role Ops (permissions: ["DAG:etl.can_edit", "DAG:etl.can_read", "Website.can_read"])`)},
		"built in": {importing(t, catalog.ImportRoles, `[
			{"name": "Admin", "resource": "Users", "action": "can_create,can_read"},
			{"name": "Viewer", "resource": "Pools", "action": "can_edit,can_read"},
			{"name": "Viewer", "resource": "DAG Run:etl", "action": "can_read"}]`,
			`role "Viewer" is built in, so it was not given Pools.can_edit`,
		), changes(`update role Viewer (permissions added: ["DAG Run:etl.can_read"])`)},
		"one that exists": {importing(t, catalog.ImportRoles, `[{"name": "Deployer", "resource": "Pools", "action": "can_edit"}]`,
			`role "Deployer" exists and differs from the file; it was left as it is`), changes()},
		"mistakes": {importing(t, catalog.ImportRoles, "[{\"resource\": \"DAGs\"},\n{\"name\": \"R\"},\n{\"name\": \"R\", \"scope\": \"dag\"}]"),
			invalid(`line 1: a role needs a name`, `line 3: role "R" has another scope on line 2; keep one`)},
		"not a list": {importing(t, catalog.ImportRoles, `{"name": "R"}`), invalid(`line 1: a file of roles must be a list, not a mapping`)},
	}.run(t, staffed(t))
}

func TestImportUsers(t *testing.T) {
	stepTests{
		"teams and passwords are kept": {importing(t, catalog.ImportUsers, `[
			{"email": "a@example.com", "firstname": "", "id": 4, "lastname": "", "roles": ["Op"], "username": "analyst"},
			{"email": "z@example.com", "firstname": "Zo\u00eb", "id": 9, "lastname": "Ng", "roles": [], "username": "zoe"}]`, noPasswords(`user "zoe"`),
		), changes(`update user analyst (roles: ["Viewer"] → ["Op"])`, `create user zoe (email: "z@example.com"; firstname: "Zoë"; lastname: "Ng")`)},
		"an unknown role": {importing(t, catalog.ImportUsers, `[{"username": "bo", "roles": ["Ops"]}]`), invalid(`line 1: user "bo": role "Ops" does not exist`)},
		"an empty file":   {importing(t, catalog.ImportUsers, ``), invalid(`users must be a list, not null`)},
	}.run(t, staffed(t))
}

func TestExportsAreInAirflowsFormat(t *testing.T) {
	state := build(t, `{roles: [{name: A}, {name: B, scope: dag, permissions: [DAGs.can_read, DAGs.can_edit]}], users: [{username: bo, roles: [A]}]}`)
	compact := func(data []byte) string { return strings.Join(strings.Fields(string(data)), "") }
	wantEqual(t, compact(catalog.ExportRoles(state)),
		`[{"name":"A","resource":"","action":"","scope":"deployment"},{"name":"B","resource":"DAGs","action":"can_edit,can_read","scope":"dag"}]`)
	wantEqual(t, compact(catalog.ExportUsers(state)), `[{"email":"","firstname":"","id":1,"lastname":"","roles":["A"],"teams":[],"username":"bo"}]`)
	wantEqual(t, compact(catalog.ExportRoles(catalog.Empty())), `[]`)
}

func TestExportsRoundTrip(t *testing.T) {
	source := build(t, example, people, `roles: [{name: "null"}]`, controlling(`{Viewer: [can_read], Deployer: {DAG Runs: [can_create]}}`))
	roles, users := string(catalog.ExportRoles(source)), string(catalog.ExportUsers(source))
	restored := after(t, build(t, example), importing(t, catalog.ImportRoles, roles), importing(t, catalog.ImportUsers, users, noPasswords(`user "analyst"`)))
	wantEqual(t, restored.Roles, source.Roles)
	wantEqual(t, restored.Users, source.Users)
	changes().check(t, source, importing(t, catalog.ImportRoles, roles))
	changes().check(t, source, importing(t, catalog.ImportUsers, users))
}
