package access_test

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// fabRoles returns the permissions of Airflow's default roles.
func fabRoles(t *testing.T) map[string][]string {
	t.Helper()
	data, err := os.ReadFile("testdata/fab-roles.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	roles := map[string][]string{}
	for line := range bytes.Lines(data) {
		var vector struct {
			Role        string
			Permissions []string
		}
		if err := json.Unmarshal(line, &vector); err != nil {
			t.Fatal(err)
		}
		roles[vector.Role] = vector.Permissions
	}
	wantEqual(t, len(roles), 5)
	return roles
}

func TestDefaultRolesAreFABs(t *testing.T) {
	roles := fabRoles(t)
	roles["Admin"] = append(roles["Admin"], "Global Resources.can_edit")
	for name, want := range roles {
		t.Run(name, func(t *testing.T) {
			slices.Sort(want)
			wantEqual(t, role(name).AllPermissions(), want)
			for _, permission := range roles["Admin"] {
				wantMay(t, member("team_a", name).ann(), permission, teamA, slices.Contains(want, permission))
			}
		})
	}
}

func TestBuiltInRoles(t *testing.T) {
	var got []string
	for _, role := range access.BuiltInRoles() {
		got = append(got, role.Name+"/"+string(role.Scope))
	}
	wantEqual(t, got, []string{
		"Admin/deployment", "Dag Author/dag", "Dag Viewer/dag", "Op/deployment", "Public/deployment", "User/deployment", "Viewer/deployment",
	})
}

func TestRoleWarnings(t *testing.T) {
	tests := map[string]struct {
		role access.Role
		want []string
	}{
		"reading takes each parent": {dagRole("R", "dag.airflow.dagRun.get", "dag.airflow.taskLog.get"), []string{
			`role "R" has dag.airflow.dagRun.get, which also takes dag.airflow.dag.get`,
			`role "R" has dag.airflow.taskLog.get, which also takes dag.airflow.dag.get and dag.airflow.taskInstance.get`,
		}},
		"writing takes update, not get": {dagRole("R", "dag.airflow.dag.get", "dag.airflow.dagRun.create"), []string{
			`role "R" has dag.airflow.dagRun.create, which also takes dag.airflow.dag.update`,
		}},
		"another Dag's base is no help": {role("R", "DAG Run:etl.can_create", "DAG:report.can_edit"), []string{
			`role "R" has DAG Run:etl.can_create, which also takes DAGs.can_edit`,
		}},
		"one Dag is base enough": {role("R", "DAG Runs.can_create", "DAG:etl.can_edit"), nil},
		"Admin's alone":          {role("R", "Users.can_create"), []string{`role "R" has Users.can_create, which counts for Admin alone`}},
		"built in":               {role("Viewer", "DAG Run:etl.can_create"), nil},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { wantEqual(t, test.role.Warnings(), test.want) })
	}
}
