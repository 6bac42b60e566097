package access_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// operations are all that Astro's documentation speaks of.
var operations = astro(`dag.get dag.update dag.delete dagRun.get dagRun.create dagRun.update dagRun.delete
	taskInstance.get taskInstance.update taskInstance.delete taskLog.get`)

func astro(names string) (permissions []string) {
	for name := range strings.FieldsSeq(names) {
		permissions = append(permissions, "dag.airflow."+name)
	}
	return permissions
}

// wantOnEtl binds a role to etl, and checks that it allows just these operations, and only there.
func wantOnEtl(t *testing.T, role access.Role, allowed []string) {
	t.Helper()
	caller := setup{roles: []access.Role{role}, bindings: []access.Binding{{Role: role.Name, User: "ann", DagID: "etl"}}}.ann()
	for _, operation := range operations {
		if slices.Contains(allowed, operation) {
			wantOnly(t, caller, operation, etl)
		} else {
			wantOnly(t, caller, operation)
		}
	}
	wantOnly(t, caller, "Pools.can_read")
}

func TestDefaultDagRoles(t *testing.T) {
	wantOnEtl(t, dagRole("Dag Viewer"), astro("dag.get dagRun.get taskInstance.get taskLog.get"))
	wantOnEtl(t, dagRole("Dag Author"), operations)
}

func TestAstrosCommonPermissionSets(t *testing.T) {
	for name, set := range map[string]string{
		"Read-only access":  "dag.get dagRun.get taskInstance.get taskLog.get",
		"Dag operator":      "dag.get dag.update dagRun.get dagRun.create dagRun.update dagRun.delete",
		"Task manager":      "dag.get dag.update dagRun.get taskInstance.get taskInstance.update taskInstance.delete",
		"Dag administrator": "dag.get dag.update dag.delete dagRun.get dagRun.create dagRun.update dagRun.delete",
	} {
		t.Run(name, func(t *testing.T) {
			role := dagRole(name, astro(set)...)
			wantOnEtl(t, role, astro(set))
			wantEqual(t, role.Warnings(), nil)
		})
	}
}

func TestAstrosPermissionDependencies(t *testing.T) {
	for held, allowed := range map[string]string{
		"dagRun.get":                              "",
		"dag.update dagRun.get":                   "dag.update",
		"dag.get dagRun.create":                   "dag.get",
		"dag.update dagRun.create":                "dag.update dagRun.create",
		"dagRun.get taskInstance.get taskLog.get": "",
		"dag.get taskInstance.get taskLog.get":    "dag.get",
		"dag.get dagRun.get taskLog.get":          "dag.get dagRun.get",
	} {
		t.Run(held, func(t *testing.T) { wantOnEtl(t, dagRole("Custom", astro(held)...), astro(allowed)) })
	}
}

func TestBindingsCoverDags(t *testing.T) {
	tests := map[string]struct {
		binding access.Binding
		want    []access.Target
	}{
		"id":                      {access.Binding{DagID: "payroll"}, []access.Target{payroll}},
		"tag":                     {access.Binding{DagTag: "shared"}, []access.Target{etl, report}},
		"tag of one team":         {access.Binding{DagTag: "shared", DagTeam: "team_b"}, []access.Target{report}},
		"id of another team":      {access.Binding{DagID: "etl", DagTeam: "team_b"}, nil},
		"an id is no tag":         {access.Binding{DagTag: "etl"}, nil},
		"a tag is no id":          {access.Binding{DagID: "shared"}, nil},
		"tags are matched wholly": {access.Binding{DagTag: "share"}, nil},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			test.binding.Role, test.binding.User = "Dag Viewer", "ann"
			wantOnly(t, setup{bindings: []access.Binding{test.binding}}.ann(), "DAG Runs.can_read", test.want...)
		})
	}
}

func TestBindingsFindTheirHolders(t *testing.T) {
	// Names are shared across kinds of holder, which must not be confused.
	s := setup{teams: []events.Team{"team_c"}, bindings: []access.Binding{
		{Role: "Dag Viewer", User: "ann", DagID: "etl"},
		{Role: "Dag Viewer", Team: "team_c", DagID: "payroll"},
		{Role: "Dag Viewer", Token: "ann", DagID: "report"},
	}}
	tests := map[string]struct {
		identity access.Identity
		want     []access.Target
	}{
		"user":           {access.Identity{Kind: access.UserToken, User: "ann"}, []access.Target{etl, payroll}},
		"user's token":   {access.Identity{Kind: access.UserToken, User: "ann", Token: "ann"}, []access.Target{etl, payroll, report}},
		"role token":     {access.Identity{Kind: access.RoleToken, Role: "Public", Token: "ann"}, []access.Target{report}},
		"team's token":   {access.Identity{Kind: access.RoleToken, Role: "Public", Token: "ci", Team: "team_c"}, []access.Target{payroll}},
		"user as a team": {access.Identity{Kind: access.UserToken, User: "team_c"}, nil},
		"direct token":   {access.Identity{Kind: access.WorkerToken, Token: "ann", Team: "team_c"}, nil},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { wantOnly(t, s.caller(test.identity), "DAGs.can_read", test.want...) })
	}
}

func TestGrantsAddUp(t *testing.T) {
	s := member("team_b", "User")
	s.roles = []access.Role{dagRole("Editor", "dag.airflow.dag.update")}
	s.bindings = []access.Binding{{Role: "Editor", User: "ann", DagID: "etl"}, {Role: "Dag Viewer", User: "ann", DagID: "payroll"}}
	wantOnly(t, s.ann(), "DAG Runs.can_create", cleanup, etl, report)
	wantOnly(t, s.ann(), "DAG Runs.can_read", cleanup, payroll, report)
}
