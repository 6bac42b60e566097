package access_test

import (
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
)

func TestRolesReachGlobalAndTheirOwnTeams(t *testing.T) {
	viewer := member("team_a", "Viewer").ann()
	wantOnly(t, viewer, "Pools.can_read", global, teamA)
	wantOnly(t, viewer, "Task Logs.can_read", cleanup, etl, payroll)
	wantOnly(t, viewer, "DAG Runs.can_create")
	wantOnly(t, viewer, "Teams.can_read", teamA)

	wantOnly(t, member("team_b", "User").ann(), "DAG Runs.can_create", cleanup, report)
	wantOnly(t, setup{holds: []string{"Op"}}.ann(), "Variables.can_read", global)
	wantOnly(t, member("team_a").ann(), "DAGs.can_read")
	wantOnly(t, member("team_a", "Public").ann(), "Pools.can_read")
	wantOnly(t, setup{}.caller(access.Identity{Kind: access.RoleToken, Role: "Op", Team: "team_b"}), "Variables.can_read", global, teamB)
	wantOnly(t, setup{holds: []string{"Viewer"}, singleTeam: true}.ann(), "Pools.can_read", global, teamA, teamB)
}

func TestStrangersMayDoNothing(t *testing.T) {
	for _, identity := range []access.Identity{{}, {Kind: access.UserToken, User: "gone"}, {Kind: access.RoleToken, Role: "Gone"}} {
		wantOnly(t, member("team_a", "Admin").caller(identity), "DAGs.can_read")
	}
}

func TestOnlyAdminAdministers(t *testing.T) {
	for _, resource := range []string{"Teams", "Dag Bundles", "Users", "Roles", "Bindings", "Tokens", "Passwords"} {
		for _, action := range []string{".can_create", ".can_edit", ".can_delete"} {
			permission := resource + action
			wantOnly(t, setup{holds: []string{"Admin"}}.ann(), permission, global, teamA, teamB, unowned)
			wantOnly(t, holding(permission).ann(), permission)
			wantEqual(t, holding(permission).ann().CheckAnywhere(parse(t, permission)).Allowed, false)
		}
	}
}

func TestGlobalResources(t *testing.T) {
	op := member("team_a", "Op")
	steward := member("team_a", "Op", "Steward")
	steward.roles = []access.Role{role("Steward", "Global Resources.can_edit")}
	for _, resource := range []string{"Pools", "Variables", "Connections"} {
		wantOnly(t, op.ann(), resource+".can_read", global, teamA)
		for _, action := range []string{".can_create", ".can_edit", ".can_delete"} {
			wantOnly(t, op.ann(), resource+action, teamA)
			wantOnly(t, steward.ann(), resource+action, global, teamA)
			wantOnly(t, holding("Global Resources.can_edit").ann(), resource+action)
			wantOnly(t, setup{holds: []string{"Op"}, singleTeam: true}.ann(), resource+action, global, teamA, teamB)
		}
	}
}

func TestDagLevelPermissions(t *testing.T) {
	reader := holding("DAG:etl.can_read", "DAG Runs.can_read").ann()
	wantOnly(t, reader, "DAGs.can_read", etl)
	wantOnly(t, reader, "DAG Runs.can_read", etl)
	wantOnly(t, reader, "Task Instances.can_read")
	wantOnly(t, reader, "DAGs.can_edit")

	wantOnly(t, holding("DAG:etl.can_edit", "DAG:report.can_edit", "DAG Run:etl.can_create").ann(), "DAG Runs.can_create", etl)
	wantOnly(t, holding("DAG:etl.can_read", "DAG Run:etl.can_create").ann(), "DAG Runs.can_create")
	wantOnly(t, holding("DAG:et.can_read", "DAG:ETL.can_read", "DAG:etl.x.can_read").ann(), "DAGs.can_read")
}

func TestSharingADagWithViewers(t *testing.T) {
	shared := member("team_b", "Viewer", "User")
	shared.roles = []access.Role{role("Viewer", "DAG:etl.can_read")}
	wantOnly(t, shared.ann(), "Task Logs.can_read", cleanup, etl, report)
	wantOnly(t, shared.ann(), "DAG Runs.can_create", cleanup, report)
	wantOnly(t, shared.ann(), "Pools.can_read", global, teamB)
}

func TestADagLevelPermissionNamesItsTarget(t *testing.T) {
	viewer := member("team_b", "Viewer").ann()
	wantMay(t, viewer, "DAG:etl.can_read", global, false)
	wantMay(t, viewer, "DAG:etl.can_read", report, false)
	wantMay(t, viewer, "DAG:report.can_read", global, true)
	wantMay(t, viewer, "DAG:missing.can_read", global, false)
}

func TestHistoryStaysWithItsTeam(t *testing.T) {
	// The id "report" was team_a's once, and "retired" is in the catalog no more.
	earlier, retired := access.Target{Team: "team_a", DagID: "report"}, access.Target{Team: "team_a", DagID: "retired"}
	for name, newcomer := range map[string]setup{
		"member":    member("team_b", "Viewer"),
		"Dag-level": holding("DAG Runs.can_read", "DAG:report.can_read", "DAG:retired.can_read"),
		"by id":     {bindings: []access.Binding{{Role: "Dag Viewer", User: "ann", DagID: "report"}}},
		"by tag":    {bindings: []access.Binding{{Role: "Dag Viewer", User: "ann", DagTag: "shared"}}},
	} {
		t.Run(name, func(t *testing.T) {
			wantMay(t, newcomer.ann(), "DAG Runs.can_read", report, true)
			wantMay(t, newcomer.ann(), "DAG Runs.can_read", earlier, false)
			wantMay(t, newcomer.ann(), "DAG Runs.can_read", retired, false)
		})
	}
	wantOnly(t, member("team_a", "Viewer").ann(), "DAG Runs.can_read", cleanup, etl, payroll, earlier, retired)
}

func TestCheckSaysWhy(t *testing.T) {
	s := holding("DAG Runs.can_read", "DAG:etl.can_read")
	s.roles = append(s.roles, dagRole("Tasks", "dag.airflow.taskInstance.get"))
	s.bindings = []access.Binding{{Role: "Tasks", User: "ann", DagTag: "shared", DagTeam: "team_a"}}
	wantEqual(t, s.ann().Check(parse(t, "Task Instances.can_read"), etl).Grants, []string{
		`DAGs.can_read by DAG:etl.can_read of role "Custom"`,
		`DAG Runs.can_read by role "Custom"`,
		`Task Instances.can_read by Dag role "Tasks" for user "ann" on Dags tagged "shared" of team team_a`,
	})
	denied := s.ann().Check(parse(t, "Task Instances.can_read"), payroll)
	wantEqual(t, denied.Lacks(), "DAGs.can_read and Task Instances.can_read")
	wantEqual(t, denied.Grants, nil)
	wantEqual(t, member("team_a", "Op").ann().Check(parse(t, "Pools.can_edit"), global).Lacks(), "Global Resources.can_edit")
	wantEqual(t, s.ann().CheckAnywhere(parse(t, "DAG Runs.can_create")).Lacks(), "DAGs.can_edit and DAG Runs.can_create")
}
