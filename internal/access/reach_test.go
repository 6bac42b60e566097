package access_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

func TestReach(t *testing.T) {
	runs := access.DagRuns.Can(access.Read)
	wantEqual(t, member("team_a", "Admin").ann().Reach(runs), access.Reach{All: true})
	wantEqual(t, setup{holds: []string{"Viewer"}, singleTeam: true}.ann().Reach(runs), access.Reach{AllTeams: true})
	wantEqual(t, holding("DAG:etl.can_read", "DAG Runs.can_read").ann().Reach(runs), access.Reach{Dags: []access.Target{etl}})
	wantEqual(t, member("team_a", "Viewer").ann().Reach(parse(t, "DAG:etl.can_read")), access.Reach{Dags: []access.Target{etl}})
	wantEqual(t, member("team_a", "Viewer").ann().Reach(parse(t, "DAG:report.can_read")), access.Reach{})
	wantEqual(t, direct(access.TaskToken, "team_a").Reach(access.Variables.Can(access.Read)), access.Reach{Teams: []events.Team{"", "team_a"}})
}

// includes filters as a query does.
func includes(reach access.Reach, target access.Target) bool {
	return reach.All || !target.Unowned && (reach.AllTeams || slices.Contains(reach.Teams, target.Team) || slices.Contains(reach.Dags, target))
}

var (
	someTeams       = []events.Team{"", "team_a", "team_b", "team_c"}
	someDags        = []string{"cleanup", "etl", "payroll", "report", "retired"}
	somePermissions = []string{
		"DAGs.can_read", "DAGs.can_edit", "DAG Runs.can_read", "DAG Runs.can_create", "DAG Runs.menu_access", "Task Instances.can_read",
		"Audit Logs.can_read", "Pools.can_edit", "Variables.can_read", "Global Resources.can_edit", "Teams.can_read", "Queues.can_edit",
	}
)

func TestReachAndTheGateAgreeWithMay(t *testing.T) {
	targets := []access.Target{unowned, {Unowned: true, DagID: "etl"}}
	for _, team := range someTeams {
		for _, dagID := range append([]string{""}, someDags...) {
			targets = append(targets, access.Target{Team: team, DagID: dagID})
		}
	}
	for seed := range uint64(1000) {
		caller := randomCaller(rand.New(rand.NewPCG(seed, 0)))
		for _, name := range somePermissions {
			permission := parse(t, name)
			reach, gate := caller.Reach(permission), caller.CheckAnywhere(permission)
			for _, target := range targets {
				if may := caller.May(permission, target); may != includes(reach, target) || may && !gate.Allowed {
					t.Fatalf("seed %d: %s on %+v: May = %t, Reach = %+v, CheckAnywhere = %t", seed, name, target, may, reach, gate.Allowed)
				}
			}
		}
	}
}

func randomCaller(random *rand.Rand) *access.Caller {
	custom := some(random, somePermissions)
	for _, dagID := range someDags {
		custom = append(custom, some(random, []string{"DAG:" + dagID + ".can_read", "DAG:" + dagID + ".can_edit", "DAG Run:" + dagID + ".can_create"})...)
	}
	s := setup{
		holds:      some(random, []string{"Viewer", "Op", "Custom", "Custom"}),
		teams:      some(random, someTeams[1:]),
		roles:      []access.Role{role("Custom", custom...), dagRole("Bound", some(random, operations)...)},
		singleTeam: random.IntN(3) == 0,
	}
	for range random.IntN(4) {
		binding := one(random, []access.Binding{{User: "ann"}, {Team: "team_a"}, {Token: "token"}})
		binding.Role = one(random, []string{"Dag Viewer", "Dag Author", "Bound"})
		if random.IntN(2) == 0 {
			binding.DagID = one(random, someDags)
		} else {
			binding.DagTag, binding.DagTeam = "shared", one(random, someTeams)
		}
		s.bindings = append(s.bindings, binding)
	}
	if random.IntN(2) == 0 {
		return s.ann()
	}
	return s.caller(access.Identity{
		Kind:  one(random, []access.Kind{access.RoleToken, access.RoleToken, access.SchedulerToken, access.WorkerToken, access.TaskToken}),
		Token: "token", Role: one(random, []string{"Admin", "User", "Custom"}), Team: one(random, someTeams),
	})
}

func one[T any](random *rand.Rand, items []T) T { return items[random.IntN(len(items))] }

func some[T any](random *rand.Rand, items []T) []T {
	return slices.DeleteFunc(slices.Clone(items), func(T) bool { return random.IntN(3) > 0 })
}

// BenchmarkListDags lists one user's Dags among 10,000, when all of 1,000
// bindings are to that user or their team.
func BenchmarkListDags(b *testing.B) {
	var catalog router.Catalog
	for i := range 100 {
		catalog.Bundles = append(catalog.Bundles, router.Bundle{Name: fmt.Sprint(i), Team: events.Team(fmt.Sprint("team_", i))})
	}
	for i := range 10_000 {
		catalog.Dags = append(catalog.Dags, router.Dag{ID: fmt.Sprint("dag_", i), Bundle: fmt.Sprint(i % 100), Tags: []string{"daily", fmt.Sprint("tag_", i%2000)}})
	}
	policy := access.Policy{Roles: access.BuiltInRoles(), Users: []access.User{{Username: "ann", Roles: []string{"Viewer"}, Teams: []events.Team{"team_0"}}}}
	for i := range 500 {
		policy.Bindings = append(policy.Bindings,
			access.Binding{Role: "Dag Viewer", User: "ann", DagID: fmt.Sprint("dag_", 500+i)},
			access.Binding{Role: "Dag Author", Team: "team_0", DagTag: fmt.Sprint("tag_", i)})
	}
	snapshot := access.NewSnapshot(policy, router.NewSnapshot(catalog, router.Deployment{MultiTeam: true}))
	for b.Loop() {
		reach := snapshot.Caller(access.Identity{Kind: access.UserToken, User: "ann"}).Reach(access.Dags.Can(access.Read))
		if want := 2970; len(reach.Dags) != want { // 500 by id and 2,500 by tag, less the 30 of the user's own team.
			b.Fatalf("%d Dags are shared, want %d", len(reach.Dags), want)
		}
	}
}
