package catalog_test

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/catalog"
)

func FuzzParseAndApply(f *testing.F) {
	for _, seed := range []string{
		example,
		people,
		`{dags: [], roles: [{name: R, permissions: ["DAG:etl.can_read"]}], bindings: [{role: Dag Viewer, team: team_a, dag_id: etl}]}`,
		`dags: [{dag_id: etl, access_control: {Viewer: [can_read], Op: {DAG Runs: [can_create]}}}]`,
		`{"teams": [{"name": "team_a", "weight": null}], "pools": [{"name": "a\/b", "slots": "3"}]}`,
		`pools: [&a {name: default_pool_team_a, slots: 1}, {<<: *a, name: b, team_name: team_b}]`,
		"bundles: [{name: team_a_dags, team_name: team_b}]\ndags: []\n---\n",
		scheduling(`{any: [a, ["s3://b/k?x=1", {name: c, access_control: {producer_teams: [abc], allow_global: no}}]]}`),
	} {
		f.Add([]byte(seed), false, false)
		f.Add([]byte(seed), true, true)
	}
	current := staffed(f)

	f.Fuzz(func(t *testing.T, data []byte, prune, allowMove bool) {
		apply := applying(string(data), catalog.Options{Prune: prune, AllowMove: allowMove})
		next, err := run(t, current, apply)
		if err != nil {
			if classes := classesOf(err); len(classes) != 1 {
				t.Fatalf("%v has the classes %v, want one", err, classes)
			}
			return
		}

		changes().check(t, next, apply)
		if differs, same := len(catalog.Diff(current, next)) > 0, reflect.DeepEqual(current, next); differs == same {
			t.Errorf("Diff finds changes = %t, but DeepEqual = %t", differs, same)
		}

		var stored catalog.State
		if err := json.Unmarshal([]byte(encode(t, next)), &stored); err != nil {
			t.Fatal(err)
		}
		wantEqual(t, stored, next)

		owners := ownersOfDags(t, next)
		for id, before := range ownersOfDags(t, current) {
			switch after, kept := owners[id]; {
			case !kept && !prune:
				t.Errorf("%s was deleted", id)
			case kept && after != before && !allowMove:
				t.Errorf("%s moved from %q to %q", id, before, after)
			}
		}
	})
}

// ownersOfDags also fails the test if a Dag's bundle or team is missing.
func ownersOfDags(t *testing.T, c catalog.State) map[string]string {
	t.Helper()
	exists, ofBundle, owners := map[string]bool{"": true}, map[string]string{}, map[string]string{}
	for _, team := range c.Teams {
		exists[string(team.Name)] = true
	}
	for _, bundle := range c.Bundles {
		ofBundle[bundle.Name] = string(bundle.Team)
	}
	for _, dag := range c.Dags {
		team, found := ofBundle[dag.Bundle]
		if !found || !exists[team] {
			t.Errorf("%s has no bundle, or its bundle's team does not exist", dag.ID)
		}
		owners[dag.ID] = team
	}
	return owners
}
