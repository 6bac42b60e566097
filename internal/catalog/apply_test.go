package catalog_test

import (
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/router"
)

type applyTest struct {
	given   string // Applied on top of the example first.
	text    string
	options catalog.Options
	want    outcome
}

func runApplyTests(t *testing.T, tests map[string]applyTest) {
	t.Helper()
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			test.want.check(t, build(t, example, test.given), applying(test.text, test.options))
		})
	}
}

func TestApply(t *testing.T) {
	runApplyTests(t, map[string]applyTest{
		"the same file again": {text: example, want: changes()},
		"a name alone":        {text: `{teams: [{name: team_a}], pools: [{name: warehouse}], dags: [{dag_id: report}]}`, want: changes()},
		"only named fields change": {
			text: `{teams: [{name: team_a, is_paused: true}], pools: [{name: warehouse, slots: -1}]}`,
			want: changes(`update team team_a (is_paused: false → true)`, `update pool warehouse (slots: 8 → -1)`),
		},
		"null resets": {
			text: `{teams: [{name: team_a, weight: ~, max_slots: null}], pools: [{name: warehouse, team_name: }], dags: [{dag_id: etl, tags: }]}`,
			want: changes(
				`update team team_a (weight: 2 → 1; max_slots: 100 → null)`,
				`update pool warehouse (team_name: "team_a" → null)`,
				`update dag etl (tags: ["team:analytics"] → [])`),
		},
		"null resets the default pool": {
			given: `pools: [{name: default_pool, slots: 4, description: small}]`,
			text:  `pools: [{name: default_pool, slots: null, description: null}]`,
			want:  changes(`update pool default_pool (slots: 4 → 128; description: "small" → "Default pool")`),
		},
		"zero is a value": {
			text: `{teams: [{name: team_b, max_slots: 0}], pools: [{name: closed, slots: 0}]}`,
			want: changes(`update team team_b (max_slots: null → 0)`, `create pool closed (slots: 0)`),
		},
		"required fields": {
			text: "pools: [{name: p}]\ndags: [{dag_id: d}]",
			want: refused(catalog.ErrInvalid,
				`line 1: pool "p": slots is required; give a number, or -1 for no limit`,
				`line 2: Dag "d": bundle_name is required; name the bundle that holds the Dag`),
		},
		"references to nothing": {
			text: "dags: [{dag_id: etl, bundle_name: x}]\nbundles: [{name: b, team_name: nobody}]\npools: [{name: warehouse, team_name: Team_A}]",
			want: refused(catalog.ErrInvalid,
				`line 1: Dag "etl": bundle "x" does not exist; correct the name, or add it to the catalog's bundles`,
				`line 2: bundle "b": team "nobody" does not exist; correct the name, or add it to the catalog's teams`,
				`line 3: pool "warehouse": team "Team_A" does not exist; correct the name, or add it to the catalog's teams`),
		},
		"a mistake outranks a conflict": {
			text: "teams: [{name: TEAM_A}]\npools: [{name: p}]",
			want: refused(catalog.ErrInvalid,
				`line 1: team "TEAM_A" differs only in case from team "team_a"; choose another name`,
				`line 2: pool "p": slots is required; give a number, or -1 for no limit`),
		},
	})
}

func TestDefaultPools(t *testing.T) {
	runApplyTests(t, map[string]applyTest{
		"its team's or nobody's": {
			text: `pools: [{name: default_pool_team_a, slots: 1, team_name: team_a}, {name: default_pool_team_b, slots: 1}]`,
			want: changes(`create pool default_pool_team_a (slots: 1; team_name: "team_a")`, `create pool default_pool_team_b (slots: 1)`),
		},
		"another team's": {
			text: `pools: [{name: default_pool_team_b, slots: 1, team_name: team_a}]`,
			want: refused(catalog.ErrInvalid, `line 1: pool "default_pool_team_b" is the default pool of team "team_b", so team "team_a" cannot own it; give it to that team or to none`),
		},
		"the team comes later": {
			given: `pools: [{name: default_pool_late, slots: 1, team_name: team_a}]`,
			text:  "\nteams: [{name: late}]",
			want:  refused(catalog.ErrInvalid, `line 2: pool "default_pool_late" is the default pool of team "late", so team "team_a" cannot own it; give it to that team or to none`),
		},
		"the global one": {
			text: `pools: [{name: default_pool, team_name: team_a}]`,
			want: refused(catalog.ErrInvalid, `line 1: pool "default_pool" serves every team, and cannot belong to one; a team's own default is the pool named default_pool_<team>`),
		},
	})
}

func TestMoves(t *testing.T) {
	allow := catalog.Options{AllowMove: true}
	runApplyTests(t, map[string]applyTest{
		"a Dag to another team": {
			text: `dags: [{dag_id: etl, bundle_name: team_b_dags}]`,
			want: refused(catalog.ErrConflict, `line 1: Dag "etl" would move from bundle "team_a_dags" (team "team_a") to bundle "team_b_dags" (team "team_b"); give it another id, or use --allow-move`),
		},
		"a Dag to no team": {
			text: `dags: [{dag_id: etl, bundle_name: shared_dags}]`,
			want: refused(catalog.ErrConflict, `line 1: Dag "etl" would move from bundle "team_a_dags" (team "team_a") to bundle "shared_dags" (no team); give it another id, or use --allow-move`),
		},
		"a Dag, allowed": {
			text: `dags: [{dag_id: etl, bundle_name: team_b_dags}]`, options: allow,
			want: changes(`update dag etl (bundle_name: "team_a_dags" → "team_b_dags")`),
		},
		"a Dag within its team, and the bundle that it left": {
			text: `{bundles: [{name: new, team_name: team_a}, {name: team_a_dags, team_name: team_b}], dags: [{dag_id: etl, bundle_name: new}]}`,
			want: changes(
				`create bundle new (team_name: "team_a")`,
				`update bundle team_a_dags (team_name: "team_a" → "team_b")`,
				`update dag etl (bundle_name: "team_a_dags" → "new")`),
		},
		"a bundle with Dags": {
			given: `dags: [{dag_id: x, bundle_name: shared_dags}, {dag_id: y, bundle_name: shared_dags}]`,
			text:  `bundles: [{name: shared_dags, team_name: team_a}]`,
			want:  refused(catalog.ErrConflict, `line 1: bundle "shared_dags" would take Dags "x", "y" from no team to team "team_a"; use --allow-move if that is meant`),
		},
		"a bundle, allowed": {
			text: `bundles: [{name: team_a_dags, team_name: null}]`, options: allow,
			want: changes(`update bundle team_a_dags (team_name: "team_a" → null)`),
		},
	})
}

func TestPrune(t *testing.T) {
	prune := catalog.Options{Prune: true}
	busy := catalog.Options{Prune: true, Owned: func(events.Team) []string { return []string{"2 unfinished tasks"} }}
	runApplyTests(t, map[string]applyTest{
		"not asked for":             {text: `dags: []`, want: changes()},
		"only the file's sections":  {text: "dags: [{dag_id: etl}]\npools:", options: prune, want: changes(`delete dag report`)},
		"spares the default pool":   {text: `pools: []`, options: prune, want: changes(`delete pool warehouse`)},
		"teams that stay may own":   {text: example, options: busy, want: changes()},
		"a name that changes case":  {given: `teams: [{name: abc}]`, text: `teams: [{name: team_a}, {name: team_b}, {name: ABC}]`, options: prune, want: changes(`create team ABC`, `delete team abc`)},
		"a bundle that has its Dag": {text: `bundles: [{name: team_a_dags}]`, options: prune, want: refused(catalog.ErrConflict, `bundle "team_b_dags" cannot be deleted while it holds Dag "report"`)},
		"a team that owns things": {
			text: `teams: [{name: team_b}]`, options: busy,
			want: refused(catalog.ErrConflict, `team "team_a" cannot be deleted while it owns bundle "team_a_dags"; Dag "etl"; pool "warehouse"; 2 unfinished tasks`),
		},
		"a team with all that it owns": {
			text: `{teams: [{name: team_b}], bundles: [{name: team_b_dags}], pools: [], dags: [{dag_id: report}]}`, options: prune,
			want: changes(`delete dag etl`, `delete pool warehouse`, `delete bundle shared_dags`, `delete bundle team_a_dags`, `delete team team_a`),
		},
	})
}

func TestResultHasOneSpelling(t *testing.T) {
	untidy := catalog.State{Catalog: router.Catalog{
		Bundles: []router.Bundle{{Name: "b"}, {Name: "a"}},
		Dags:    []router.Dag{{ID: "y", Bundle: "a", Tags: []string{"q", "p", "q"}}, {ID: "x", Bundle: "a"}},
	}}
	got, err := run(t, untidy, applying("", catalog.Options{}))
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, got.Policy, catalog.Empty().Policy)
	wantEqual(t, got.Catalog, router.Catalog{
		Teams:   []router.Team{},
		Bundles: []router.Bundle{{Name: "a"}, {Name: "b"}},
		Pools:   []router.Pool{{Name: "default_pool", Slots: 128, Description: "Default pool"}},
		Dags:    []router.Dag{{ID: "x", Bundle: "a", Tags: []string{}}, {ID: "y", Bundle: "a", Tags: []string{"p", "q"}}},
	})
}
