package catalog_test

import (
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/router"
)

func with[A any](command func(catalog.State, A) (catalog.State, error), a A) step {
	return func(current catalog.State) (catalog.State, error) { return command(current, a) }
}

func withBoth[A, B any](command func(catalog.State, A, B) (catalog.State, error), a A, b B) step {
	return func(current catalog.State) (catalog.State, error) { return command(current, a, b) }
}

func TestCommands(t *testing.T) {
	owning := func(things ...string) catalog.Owned { return func(events.Team) []string { return things } }
	tests := map[string]struct {
		take step
		want outcome
	}{
		"create a team":       {with(catalog.CreateTeam, "new"), changes(`create team new`)},
		"create a team twice": {with(catalog.CreateTeam, "team_a"), refused(catalog.ErrConflict, `team "team_a" already exists`)},
		"pause a team":        {withBoth(catalog.PauseTeam, "team_a", true), changes(`update team team_a (is_paused: false → true)`)},
		"resume a live team":  {withBoth(catalog.PauseTeam, "team_a", false), changes()},
		"pause no team":       {withBoth(catalog.PauseTeam, "nobody", true), refused(catalog.ErrNotFound, `team "nobody" does not exist`)},
		"delete a team":       {withBoth(catalog.DeleteTeam, "idle", nil), changes(`delete team idle`)},
		"delete no team":      {withBoth(catalog.DeleteTeam, "nobody", nil), refused(catalog.ErrNotFound, `team "nobody" does not exist`)},
		"delete an owner": {
			withBoth(catalog.DeleteTeam, "team_a", owning(`executor "celery"`, "3 unfinished tasks")),
			refused(catalog.ErrConflict, `team "team_a" cannot be deleted while it owns bundle "team_a_dags"; Dag "etl"; pool "warehouse"; executor "celery", 3 unfinished tasks`),
		},
		"delete an owner of many other things": {
			withBoth(catalog.DeleteTeam, "idle", owning(strings.Split("abcdefghijkl", "")...)),
			refused(catalog.ErrConflict, `team "idle" cannot be deleted while it owns a, b, c, d, e, f, g, h, i, j and 2 more`),
		},

		"create a pool": {
			with(catalog.SetPool, catalog.PoolChange{Name: "gpu", Slots: -1, Description: new("Cards"), Team: new(events.Team("team_b"))}),
			changes(`create pool gpu (slots: -1; description: "Cards"; team_name: "team_b")`),
		},
		"resize a pool": {with(catalog.SetPool, catalog.PoolChange{Name: "warehouse", Slots: 16}), changes(`update pool warehouse (slots: 8 → 16)`)},
		"make a pool global": {
			with(catalog.SetPool, catalog.PoolChange{Name: "warehouse", Slots: 8, Team: new(events.Team(""))}),
			changes(`update pool warehouse (team_name: "team_a" → null)`),
		},
		"set a bad pool": {
			with(catalog.SetPool, catalog.PoolChange{Name: "p", Slots: -2, Description: new("\xff"), Team: new(events.Team("nobody"))}),
			refused(catalog.ErrInvalid,
				`pool "p": slots must be from 0 to 2147483647, or -1 for no limit, not -2`,
				`pool "p": description is not valid UTF-8`,
				`pool "p": team "nobody" does not exist; correct the name, or add it to the catalog's teams`),
		},
		"set a nameless pool":     {with(catalog.SetPool, catalog.PoolChange{}), refused(catalog.ErrInvalid, `pool name "" is empty`)},
		"delete a pool":           {with(catalog.DeletePool, "warehouse"), changes(`delete pool warehouse`)},
		"delete the default pool": {with(catalog.DeletePool, "default_pool"), refused(catalog.ErrInvalid, `pool "default_pool" is built in, and cannot be deleted`)},

		"pause a Dag":   {withBoth(catalog.PauseDag, "etl", true), changes(`update dag etl (is_paused: false → true)`)},
		"delete a Dag":  {with(catalog.DeleteDag, "etl"), changes(`delete dag etl`)},
		"delete no Dag": {with(catalog.DeleteDag, "x"), refused(catalog.ErrNotFound, `Dag "x" does not exist`)},

		"sync nothing": {withBoth(catalog.SyncBundles, nil, false), changes()},
		"sync moves bundles": {
			withBoth(catalog.SyncBundles, []router.Bundle{{Name: "team_a_dags", Team: "team_b"}, {Name: "team_b_dags"}}, false),
			changes(`update bundle team_a_dags (team_name: "team_a" → "team_b")`, `update bundle team_b_dags (team_name: "team_b" → null)`),
		},
		"sync creates teams": {
			withBoth(catalog.SyncBundles, []router.Bundle{{Name: "x", Team: "new"}, {Name: "y", Team: "new"}}, true),
			changes(`create team new`, `create bundle x (team_name: "new")`, `create bundle y (team_name: "new")`),
		},
		"sync may not create teams": {
			withBoth(catalog.SyncBundles, []router.Bundle{{Name: "x", Team: "new"}}, false),
			refused(catalog.ErrInvalid, "bundle \"x\": team \"new\" does not exist; create it with `plenum teams sync`, or in a catalog given to --apply"),
		},
		"sync a bundle twice": {
			withBoth(catalog.SyncBundles, []router.Bundle{{Name: "x"}, {Name: "x", Team: "team_a"}}, false),
			refused(catalog.ErrInvalid, `bundle "x" is configured twice; keep one`),
		},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { test.want.check(t, build(t, example, `teams: [{name: idle}]`), test.take) })
	}
}

func TestTeamNamesFollowOneRule(t *testing.T) {
	ways := map[string]func(team string) step{
		"command": func(team string) step { return with(catalog.CreateTeam, team) },
		"catalog": func(team string) step { return applying("teams: [{name: "+team+"}]", catalog.Options{}) },
		"sync": func(team string) step {
			return withBoth(catalog.SyncBundles, []router.Bundle{{Name: "b", Team: events.Team(team)}}, true)
		},
	}
	for name, create := range ways {
		t.Run(name, func(t *testing.T) {
			current, err := run(t, catalog.Empty(), create("data_eng"))
			if err != nil {
				t.Fatal(err)
			}
			wantEqual(t, current.Teams, []router.Team{{Name: "data_eng", Weight: 1}})
			for team, class := range map[string]error{"Data_Eng": catalog.ErrConflict, "team__x": catalog.ErrInvalid, "ab": catalog.ErrInvalid} {
				_, err := run(t, current, create(team))
				wantEqual(t, classesOf(err), []string{class.Error()})
			}
		})
	}

	t.Run("all in one file", func(t *testing.T) {
		_, err := catalog.Parse([]byte("teams:\n- name: data_eng\n- name: Data_Eng\n- name: team__x\n- name: ab"))
		wantError(t, err, catalog.ErrInvalid, `line 3: team "Data_Eng" differs only in case from team "data_eng" on line 2; choose another name
line 4: `+events.CheckTeamName("team__x").Error()+`
line 5: `+events.CheckTeamName("ab").Error())
	})
}
