package access_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// estate has two teams' Dags and a global one. Both teams use the tag "shared".
var estate = router.Catalog{
	Teams:   []router.Team{{Name: "team_a"}, {Name: "team_b"}, {Name: "team_c"}},
	Bundles: []router.Bundle{{Name: "a", Team: "team_a"}, {Name: "b", Team: "team_b"}, {Name: "global"}},
	Dags: []router.Dag{
		{ID: "cleanup", Bundle: "global"},
		{ID: "etl", Bundle: "a", Tags: []string{"nightly", "shared"}},
		{ID: "payroll", Bundle: "a"},
		{ID: "report", Bundle: "b", Tags: []string{"shared"}},
	},
}

var (
	global  = access.Target{}
	teamA   = access.Target{Team: "team_a"}
	teamB   = access.Target{Team: "team_b"}
	unowned = access.Target{Unowned: true}
	cleanup = access.Target{DagID: "cleanup"}
	etl     = access.Target{Team: "team_a", DagID: "etl"}
	payroll = access.Target{Team: "team_a", DagID: "payroll"}
	report  = access.Target{Team: "team_b", DagID: "report"}
)

// setup is an installation with one user, ann. The built-in roles need no mention.
type setup struct {
	holds      []string
	teams      []events.Team
	roles      []access.Role
	bindings   []access.Binding
	singleTeam bool
}

func (s setup) caller(identity access.Identity) *access.Caller {
	policy := access.Policy{
		Roles:    slices.Concat(access.BuiltInRoles(), s.roles), // The later of two with one name counts.
		Users:    []access.User{{Username: "ann", Roles: s.holds, Teams: s.teams}},
		Bindings: s.bindings,
	}
	return access.NewSnapshot(policy, router.NewSnapshot(estate, router.Deployment{MultiTeam: !s.singleTeam})).Caller(identity)
}

func (s setup) ann() *access.Caller {
	return s.caller(access.Identity{Kind: access.UserToken, User: "ann"})
}

func member(team events.Team, roles ...string) setup {
	return setup{holds: roles, teams: []events.Team{team}}
}

// holding gives ann a custom role and no team.
func holding(permissions ...string) setup {
	return setup{holds: []string{"Custom"}, roles: []access.Role{role("Custom", permissions...)}}
}

func role(name string, permissions ...string) access.Role {
	return access.Role{Name: name, Scope: access.DeploymentScope, Permissions: permissions}
}

func dagRole(name string, permissions ...string) access.Role {
	return access.Role{Name: name, Scope: access.DagScope, Permissions: permissions}
}

func parse(t testing.TB, text string) access.Permission {
	t.Helper()
	permission, err := access.ParsePermission(text)
	if err != nil {
		t.Fatal(err)
	}
	return permission
}

// wantOnly checks that of the usual targets a permission is allowed on just the given ones.
func wantOnly(t *testing.T, caller *access.Caller, permission string, allowed ...access.Target) {
	t.Helper()
	targets := []access.Target{global, teamA, teamB, unowned}
	if _, insideDag := parse(t, permission).DagRoleName(); insideDag {
		targets = []access.Target{cleanup, etl, payroll, report, unowned}
	}
	for _, target := range slices.Concat(targets, allowed) {
		wantMay(t, caller, permission, target, slices.Contains(allowed, target))
	}
}

func wantMay(t *testing.T, caller *access.Caller, permission string, target access.Target, want bool) {
	t.Helper()
	decision := caller.Check(parse(t, permission), target)
	if may := caller.May(parse(t, permission), target); may != want || decision.Allowed != want {
		t.Errorf("%s on %+v: May = %t and Check = %+v, want %t", permission, target, may, decision, want)
	}
}

func wantEqual[V any](t *testing.T, got, want V) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %+v\nwant %+v", got, want)
	}
}
