package catalog_test

import (
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/router"
)

func controlling(control string) string {
	return `dags: [{dag_id: etl, access_control: ` + control + `}]`
}

// mayOnEtl lists what a holder of the role, from another team, may do to etl.
func mayOnEtl(state catalog.State, role string) (allowed []string) {
	caller := access.NewSnapshot(state.Policy, router.NewSnapshot(state.Catalog, router.Deployment{MultiTeam: true})).
		Caller(access.Identity{Kind: access.RoleToken, Role: role, Team: "team_c"})
	for _, permission := range []access.Permission{
		access.Dags.Can(access.Read), access.Dags.Can(access.Edit), access.Dags.Can(access.Delete), access.DagRuns.Can(access.Create),
	} {
		if caller.May(permission, caller.DagTarget("etl")) {
			allowed = append(allowed, permission.String())
		}
	}
	return allowed
}

func TestFABsExamples(t *testing.T) {
	byHand := build(t, example, `roles: [{name: Viewer, permissions: ["DAG:etl.can_read"]}]`)
	for text, want := range map[string][]string{
		controlling(`{"Viewer": ["can_edit", "can_read", "can_delete"]}`): {"DAGs.can_read", "DAGs.can_edit", "DAGs.can_delete"},
		controlling(`{"Viewer": {"DAGs": ["can_edit", "can_read", "can_delete"], "DAG Runs": ["can_create"]}}`): {
			"DAGs.can_read", "DAGs.can_edit", "DAGs.can_delete", "DAG Runs.can_create",
		},
		controlling(`{}`):       nil,
		controlling(`null`):     {"DAGs.can_read"},
		`dags: [{dag_id: etl}]`: {"DAGs.can_read"},
	} {
		t.Run(text, func(t *testing.T) {
			next := after(t, byHand, applied(text))
			wantEqual(t, mayOnEtl(next, "Viewer"), want)
			wantEqual(t, mayOnEtl(next, "Op"), nil)
			changes().check(t, next, applied(text))
		})
	}
}

func TestAccessControlOverrulesRoles(t *testing.T) {
	const roles = `roles: [{name: R1, permissions: ["DAG:etl.can_read", "DAG Run:etl.can_read", "DAG:report.can_read"]}, {name: R2}]` + "\n"
	both := roles + controlling(`{R2: [can_read]}`)
	changes(
		`update role R1 (permissions removed: ["DAG Run:etl.can_read", "DAG:etl.can_read"])`,
		`update role R2 (permissions added: ["DAG:etl.can_read"])`,
	).check(t, build(t, example, roles), applied(both))

	stepTests{
		"again":                  {applied(both), changes()},
		"a role's name alone":    {applied(`roles: [{name: R2}]`), changes()},
		"a role's list is whole": {applied(`roles: [{name: R2, permissions: []}]`), changes(`update role R2 (permissions removed: ["DAG:etl.can_read"])`)},
		"merged keys yield":      {applied(controlling(`{<<: {R2: [can_delete]}, R2: [can_read]}`)), changes()},
	}.run(t, build(t, example, both))
}

func TestAReusedDagIDInheritsNoGrant(t *testing.T) {
	shared := build(t, example, controlling(`{Viewer: [can_read]}`), `{teams: [{name: team_c}], bindings: [{role: Dag Author, team: team_c, dag_id: etl}]}`)
	wantEqual(t, len(mayOnEtl(shared, "Viewer")), 4)
	reused := after(t, shared, with(catalog.DeleteDag, "etl"), applied(`dags: [{dag_id: etl, bundle_name: team_b_dags}]`))
	wantEqual(t, mayOnEtl(reused, "Viewer"), nil)
}

func TestMistakesInAccessControl(t *testing.T) {
	const viewer = `Dag "etl": access_control of role "Viewer": `
	for control, want := range map[string]string{
		`{Ghost: []}`:                      `Dag "etl": access_control names role "Ghost", which does not exist; correct the name, or add it to the catalog's roles`,
		`{Dag Viewer: [can_read]}`:         `Dag "etl": access_control names role "Dag Viewer", which is a Dag role; give it with a binding`,
		`[Viewer]`:                         `Dag "etl": access_control must be a mapping of keys to values, not a list`,
		`{Viewer: can_read}`:               viewer + `the actions must be a list, not "can_read"`,
		`{Viewer: [can_create]}`:           viewer + `can_create is not an action on a Dag; to let the role start runs, write {DAGs: [can_edit], DAG Runs: [can_create]}`,
		`{Viewer: [can_dag_read]}`:         viewer + `can_dag_read is no longer an action; write can_read`,
		`{Viewer: {Pools: [can_read]}}`:    viewer + `unknown key "Pools"; the keys here are DAGs, DAG Runs`,
		`{Viewer: {DAG Runs: [can_edit]}}`: viewer + `"can_edit" is not an action on DAG Runs; use any of ["can_read", "can_create", "can_delete", "menu_access"]`,
	} {
		t.Run(control, func(t *testing.T) {
			invalid("line 1: "+want).check(t, build(t, example), applied(controlling(control)))
		})
	}
}
