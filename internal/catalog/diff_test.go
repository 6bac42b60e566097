package catalog_test

import (
	"testing"

	"github.com/plenum-dispatch/plenum/internal/catalog"
)

func TestDiffShowsEachField(t *testing.T) {
	changes(
		`create team team_a (weight: 2; max_slots: 100)`,
		`create team team_b`,
		`create bundle shared_dags`,
		`create bundle team_a_dags (team_name: "team_a")`,
		`create bundle team_b_dags (team_name: "team_b")`,
		`create pool warehouse (slots: 8; team_name: "team_a")`,
		`create dag etl (bundle_name: "team_a_dags"; tags: ["team:analytics"])`,
		`create dag report (bundle_name: "team_b_dags"; schedule: {name: "shared_data", uri: "s3://bucket/shared/data.csv", allow_producer_teams: ["team_a"]})`,
	).check(t, catalog.Empty(), applying(example, catalog.Options{}))
}

func TestDiffShowsAScheduleAsAFileHasIt(t *testing.T) {
	const schedule = `{any: [{all: [{name: "a"}, {uri: "b"}]}, {name: "c", access_control: {producer_teams: [], allow_global: false}}]}`
	changes(`update dag etl (schedule: null → `+schedule+`)`).check(t, build(t, example), applying(scheduling(schedule), catalog.Options{}))
}

func TestDiffAsJSON(t *testing.T) {
	plain, withTeam := catalog.Empty(), build(t, `teams: [{name: abc, weight: 0.5}]`)
	tests := map[string]struct {
		changes []catalog.Change
		want    string
	}{
		"none":   {catalog.Diff(plain, plain), `[]`},
		"create": {catalog.Diff(plain, withTeam), `[{"action":"create","kind":"team","name":"abc","details":["weight: 0.5"]}]`},
		"delete": {catalog.Diff(withTeam, plain), `[{"action":"delete","kind":"team","name":"abc","details":[]}]`},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { wantEqual(t, encode(t, test.changes), test.want) })
	}
}
