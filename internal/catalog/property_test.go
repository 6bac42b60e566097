package catalog_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/router"
)

// generator draws changes from so few names that they often meet, and often break a rule.
type generator struct{ *rand.Rand }

func (g generator) oneOf(values ...string) string { return values[g.IntN(len(values))] }

func (g generator) coin() bool     { return g.IntN(2) == 0 }
func (g generator) team() string   { return g.oneOf("red", "red", "blue", "blue", "green", "RED") }
func (g generator) bundle() string { return g.oneOf("b1", "b2", "b3") }
func (g generator) pool() string   { return g.oneOf("a", "z", "default_pool", "default_pool_green") }
func (g generator) dag() string    { return g.oneOf("d1", "d2", "d3", "d4", "d5") }
func (g generator) role() string {
	return g.oneOf("Admin", "Viewer", "Dag Viewer", "R", "R", "r", "R 2")
}
func (g generator) user() string  { return g.oneOf("ann", "bob", "bob b", "Ann") }
func (g generator) token() string { return g.oneOf("t1", "t2", "t3") }

func (g generator) permission() string {
	return g.oneOf("DAG:"+g.dag()+".can_read", "DAG:"+g.dag()+".can_edit", "DAGs.can_read", "Pools.can_edit")
}

func (g generator) asset() string {
	name, uri := "name: "+g.oneOf("x", "y", "z"), "uri: 's3://b/"+g.oneOf("x", "y", "z")+"'"
	return "{" + g.oneOf(name, uri, name+", "+uri) + g.oneOf("", ", allow_producer_teams: [red]") + "}"
}

func (g generator) binding() access.Binding {
	binding := access.Binding{Role: g.oneOf("Dag Viewer", g.role()), DagID: g.dag()}
	switch g.IntN(4) {
	case 0:
		binding.User = g.user()
	case 1:
		binding.Token = g.token()
	case 2:
		binding.User, binding.DagTeam = g.user(), events.Team(g.team())
	default:
		binding.Team = events.Team(g.team())
	}
	return binding
}

// entry writes an entry of a section that has its first field, and each other one half the time.
func (g generator) entry(section string) (name, text string) {
	fields := map[string][]string{
		"teams":   {"name: " + g.team(), "weight: " + g.oneOf("1", "2")},
		"bundles": {"name: " + g.bundle(), "team_name: " + g.oneOf(g.team(), "null")},
		"pools":   {"name: " + g.pool(), "slots: " + g.oneOf("1", "2"), "team_name: " + g.oneOf(g.team(), "null")},
		"dags": {
			"dag_id: " + g.dag(), "bundle_name: " + g.bundle(), "tags: " + g.oneOf("[q, p]", "[p, q]", "null"),
			"schedule: " + g.oneOf("null", g.asset(), "["+g.asset()+", "+g.asset()+"]"),
			"access_control: " + g.oneOf("null", "{}", "{Viewer: [can_read]}", "{"+g.role()+": [can_edit]}"),
		},
		"roles": {"name: " + g.role(), "scope: " + g.oneOf("dag", "deployment"), "permissions: ['" + g.permission() + "']"},
		"users": {"username: " + g.user(), "roles: [" + g.role() + ", Viewer]", "teams: [" + g.team() + "]"},
		"bindings": {
			"role: Dag Viewer, dag_id: " + g.dag() + ", " + g.oneOf("user: "+g.user(), "team: "+g.team()),
		},
	}[section]
	others := slices.DeleteFunc(slices.Clone(fields[1:]), func(string) bool { return g.coin() })
	return strings.ToLower(fields[0]), "- {" + strings.Join(append(fields[:1], others...), ", ") + "}\n"
}

func (g generator) file() (text string) {
	for _, section := range []string{"teams", "bundles", "pools", "dags", "roles", "users", "bindings"} {
		if g.IntN(6) > 0 && (section != "dags" || g.coin()) {
			continue
		}
		text += section + ":\n"
		seen := map[string]bool{}
		for range 1 + g.IntN(3) {
			if name, entry := g.entry(section); !seen[name] {
				seen[name], text = true, text+entry
			}
		}
	}
	return text
}

func (g generator) step() step {
	if g.coin() {
		return applying(g.file(), catalog.Options{Prune: g.IntN(6) == 0, AllowMove: g.coin()})
	}
	team, name := events.Team(g.team()), g.token()
	user := access.User{Username: g.user(), Roles: []string{"Viewer", g.role()}, Teams: []events.Team{team}}
	external := user
	external.Issuer, external.Subject = "idp", g.oneOf("1", "2")
	steps := []step{
		with(catalog.CreateTeam, g.team()),
		withBoth(catalog.DeleteTeam, g.team(), nil),
		withBoth(catalog.PauseTeam, g.team(), g.coin()),
		with(catalog.SetPool, catalog.PoolChange{Name: g.pool(), Slots: g.IntN(4) - 2, Team: &team}),
		with(catalog.DeletePool, g.pool()),
		withBoth(catalog.PauseDag, g.dag(), g.coin()),
		with(catalog.DeleteDag, g.dag()),
		withBoth(catalog.SyncBundles, []router.Bundle{{Name: g.bundle(), Team: team}, {Name: g.bundle()}}, g.coin()),
		with(catalog.CreateUser, user),
		with(catalog.SyncUser, external),
		with(catalog.ShutOutUser, g.user()),
		with(catalog.DeleteUser, g.user()),
		withBoth(catalog.ChangeUser, g.user(), catalog.UserChange{AddRoles: user.Roles, PasswordHash: new(g.oneOf("", "h"))}),
		with(catalog.CreateToken, access.Token{Name: name, Hash: name, Kind: access.UserToken, User: g.user()}),
		with(catalog.CreateToken, access.Token{Name: name, Hash: name, Kind: access.RoleToken, Role: g.role()}),
		with(catalog.CreateToken, access.Token{Name: name, Hash: name, Kind: access.WorkerToken, Team: team}),
		with(catalog.RevokeToken, name),
		with(catalog.AddBinding, g.binding()),
		with(catalog.AddBinding, g.binding()),
		with(catalog.RemoveBinding, g.binding()),
		with(catalog.DeleteRole, g.role()),
	}
	role, source, add, remove := g.role(), g.oneOf("", "Dag Viewer"), g.permission(), g.permission()
	steps = append(steps,
		func(s catalog.State) (catalog.State, error) {
			return catalog.CreateRoles(s, []string{role}, "", source)
		},
		func(s catalog.State) (catalog.State, error) {
			return catalog.ChangePermissions(s, role, []string{add}, []string{remove})
		})
	return steps[g.IntN(len(steps))]
}

// partial leaves out a built-in role that the generator never names. A change to
// such a state checks and tidies every item, and puts the role back.
func partial(state catalog.State) catalog.State {
	state.Roles = slices.DeleteFunc(slices.Clone(state.Roles), func(role access.Role) bool { return role.Name == "Op" })
	return state
}

// shuffled returns a copy of a state with each list in a random order.
func (g generator) shuffled(state catalog.State) catalog.State {
	_, lists := listsOf(&state)
	for _, list := range lists {
		list.Set(reflect.AppendSlice(reflect.MakeSlice(list.Type(), 0, list.Len()), list))
		g.Shuffle(list.Len(), reflect.Swapper(list.Interface()))
	}
	return state
}

func TestChangesAgreeWithAWholeCheck(t *testing.T) {
	for seed := range uint64(30) {
		g := generator{rand.New(rand.NewPCG(seed, 0))}
		current := build(t, `{teams: [{name: red}, {name: blue}], bundles: [{name: b1, team_name: red}, {name: b2}]}`)
		for i := range 200 {
			take := g.step()
			next, err := run(t, current, take)
			whole, wholeErr := take(partial(current))
			wantEqual(t, fmt.Sprint(err, classesOf(err)), fmt.Sprint(wholeErr, classesOf(wholeErr)))
			wantEqual(t, next, whole)
			unsorted, unsortedErr := take(g.shuffled(current))
			wantEqual(t, classesOf(unsortedErr), classesOf(err))
			if err == nil {
				wantEqual(t, after(t, partial(next), applied("")), next)
				wantEqual(t, after(t, partial(unsorted), applied("")), next)
				checkReports(t, g, current, next)
				current = next
			}
			if t.Failed() {
				t.Fatalf("seed %d, step %d", seed, i)
			}
		}
	}
}

func checkReports(t *testing.T, g generator, current, next catalog.State) {
	t.Helper()
	want := catalog.NaiveDiff(current, next)
	wantEqual(t, catalog.Diff(current, next), want)
	wantEqual(t, catalog.Diff(g.shuffled(current), g.shuffled(next)), want)
	wantEqual(t, catalog.Warnings(current, next), catalog.NaiveWarnings(current, next))

	var changed []string
	names, old := listsOf(&current)
	_, lists := listsOf(&next)
	for i, list := range lists {
		if !reflect.DeepEqual(old[i].Interface(), list.Interface()) {
			changed = append(changed, names[i])
		}
	}
	wantEqual(t, replacedLists(current, next), changed)
}
