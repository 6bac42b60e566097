package catalog_test

import (
	"reflect"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
)

// smallChanges are changes to [largeState], each with the lists that it replaces.
var smallChanges = []struct {
	name  string
	take  step
	lists []string
}{
	{"create a token", with(catalog.CreateToken, workerToken("new")), []string{"Tokens"}},
	{"revoke a token", with(catalog.RevokeToken, "old"), []string{"Tokens"}},
	{"pause a Dag", withBoth(catalog.PauseDag, "dag_1", true), []string{"Dags"}},
	{"delete a Dag", with(catalog.DeleteDag, "dag_1"), []string{"Dags", "Bindings"}},
	{"set a pool", with(catalog.SetPool, catalog.PoolChange{Name: "pool_1", Slots: 2}), []string{"Pools"}},
	{"pause a team", withBoth(catalog.PauseTeam, "team_1", true), []string{"Teams"}},
	{"delete a user", with(catalog.DeleteUser, "user_1"), []string{"Users"}},
	{"apply a bundle", applied(`bundles: [{name: new, team_name: team_1}]`), []string{"Bundles"}},
	{"apply a Dag", applied(`dags: [{dag_id: a, bundle_name: bundle_1, schedule: [asset_1]}]`), []string{"Dags"}},
	{"grant a Dag", applied(`dags: [{dag_id: dag_1, access_control: {Viewer: [can_read]}}]`), []string{"Roles"}},
	{"repeat a Dag", applied(`dags: [{dag_id: dag_1, tags: [b, a], access_control: {}}]`), nil},
}

func workerToken(name string) access.Token {
	return access.Token{Name: name, Kind: access.WorkerToken, Team: "team_1", Hash: name}
}

func largeState(t testing.TB, dags int) catalog.State {
	return after(t, build(t, large(dags)), with(catalog.CreateToken, workerToken("old")))
}

// changeAndReport does all that the API asks of this package for one change.
func changeAndReport(t testing.TB, current catalog.State, take step) {
	next := after(t, current, take)
	catalog.Diff(current, next)
	catalog.Warnings(current, next)
}

// listsOf returns every list of a state, by the name of its field and in the fields' order.
func listsOf(state *catalog.State) (names []string, lists []reflect.Value) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[catalog.State]()) {
		if field.Type.Kind() == reflect.Slice {
			names, lists = append(names, field.Name), append(lists, reflect.ValueOf(state).Elem().FieldByIndex(field.Index))
		}
	}
	return names, lists
}

// replacedLists names the lists that are not the very same slice in both states.
func replacedLists(before, after catalog.State) (replaced []string) {
	names, old := listsOf(&before)
	_, lists := listsOf(&after)
	for i, list := range lists {
		if list.Len() != old[i].Len() || list.Len() > 0 && list.Pointer() != old[i].Pointer() {
			replaced = append(replaced, names[i])
		}
	}
	return replaced
}

func TestUnchangedListsAreTheSameSlices(t *testing.T) {
	current := largeState(t, 200)
	for _, change := range smallChanges {
		t.Run(change.name, func(t *testing.T) {
			wantEqual(t, replacedLists(current, after(t, current, change.take)), change.lists)
		})
	}
}

func TestAllocationsDoNotGrowWithTheDags(t *testing.T) {
	small, big := largeState(t, 200), largeState(t, 4000)
	for _, change := range smallChanges {
		t.Run(change.name, func(t *testing.T) {
			few := testing.AllocsPerRun(5, func() { changeAndReport(t, small, change.take) })
			many := testing.AllocsPerRun(5, func() { changeAndReport(t, big, change.take) })
			// The margin is for sync.Pool, which drops items at random under the race detector.
			if many > few*1.2+10 {
				t.Errorf("%v allocations with 200 Dags, and %v with 4,000", few, many)
			}
		})
	}
}
