package catalog_test

import (
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/catalog"
)

func scheduling(schedule string) string { return "dags: [{dag_id: etl, schedule: " + schedule + "}]" }

func nested(levels int) string {
	return strings.Repeat("{any: [", levels) + "a" + strings.Repeat("]}", levels)
}

func TestScheduleForms(t *testing.T) {
	tests := map[string]struct{ schedule, want string }{
		"none":           {`null`, `null`},
		"empty list":     {`[]`, `null`},
		"name":           {`orders`, `{"name":"orders"}`},
		"uri":            {`"S3://b/k/?b=2#f"`, `{"uri":"s3://b/k?b=2"}`},
		"both":           {`{name: 2024, uri: "s3://u:secret@b/k"}`, `{"name":"2024","uri":"s3://b/k"}`},
		"list of one":    {`[a]`, `{"name":"a"}`},
		"list":           {`[a, b]`, `{"all":[{"name":"a"},{"name":"b"}]}`},
		"nested":         {`{any: [a, {all: [b, c]}, [d, e]]}`, `{"any":[{"name":"a"},{"all":[{"name":"b"},{"name":"c"}]},{"all":[{"name":"d"},{"name":"e"}]}]}`},
		"deepest":        {nested(32), `{"name":"a"}`},
		"future teams":   {`{name: a, allow_producer_teams: [zzz, aaa, zzz]}`, `{"name":"a","allow_producer_teams":["aaa","zzz"]}`},
		"later spelling": {`{name: a, access_control: {producer_teams: [aaa], allow_global: False}}`, `{"name":"a","allow_producer_teams":["aaa"],"allow_global":false}`},
		"defaults":       {`{name: a, uri: null, access_control: {producer_teams: [], allow_global: true}}`, `{"name":"a"}`},
		"asset repeated": {`{any: [&a {name: a, allow_producer_teams: [aaa]}, *a]}`, `{"any":[{"name":"a","allow_producer_teams":["aaa"]},{"name":"a","allow_producer_teams":["aaa"]}]}`},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			etl := build(t, example, scheduling("old"), scheduling(test.schedule)).Dags[0]
			wantEqual(t, encode(t, etl.Schedule), test.want)
		})
	}
}

func TestScheduleMistakes(t *testing.T) {
	const oneShape = "a condition is just one of an asset, all and any; nest one inside the other, and put an opt-in on its asset"
	tests := map[string]struct{ schedule, want string }{
		"empty all":         {`{all: []}`, `all is empty; name at least one asset, or remove it`},
		"empty inner list":  {`[a, []]`, `a list of assets is empty; name at least one asset, or remove it`},
		"null any":          {`{any: }`, `any must be a list, not null`},
		"null item":         {`[a, null]`, `the schedule has an empty item; name an asset, or remove it`},
		"no name or uri":    {`{}`, `an asset needs a name or a uri`},
		"all and any":       {`{all: [a], any: [b]}`, oneShape},
		"opt-in on a group": {`{all: [a], allow_producer_teams: [aaa]}`, oneShape},
		"too deep":          {nested(33), `the schedule is more than 32 levels deep; flatten it`},
		"reserved scheme":   {`"airflow://a"`, `the asset's uri has the scheme airflow, which is reserved`},
		"bad producer":      {`{name: a, allow_producer_teams: [ab]}`, `team name "ab" is not valid: use 3 to 50 characters`},
		"producer's option": {`{name: a, access_control: {consumer_teams: []}}`, `unknown key "consumer_teams"; the keys here are producer_teams, allow_global`},
		"both spellings": {
			`{name: a, allow_producer_teams: [], access_control: {}}`,
			`an asset has both allow_producer_teams and access_control; move the teams to access_control's producer_teams`,
		},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			_, err := catalog.Parse([]byte(scheduling(test.schedule)))
			wantError(t, err, catalog.ErrInvalid, `line 1: Dag "etl": `+test.want)
		})
	}
}

func TestAssetIdentity(t *testing.T) {
	runApplyTests(t, map[string]applyTest{
		"a second name": {
			text: scheduling(`{name: other, uri: "S3://bucket/shared/data.csv/"}`),
			want: refused(catalog.ErrInvalid, `line 1: Dag "etl" calls the asset "s3://bucket/shared/data.csv" "other", but Dag "report" calls it "shared_data"; use one name`),
		},
		"a second uri": {
			text: scheduling(`{name: shared_data, uri: "s3://b/k"}`),
			want: refused(catalog.ErrInvalid, `line 1: Dag "etl" gives the asset "shared_data" the uri "s3://b/k", but Dag "report" gives it "s3://bucket/shared/data.csv"; use one uri, or another name`),
		},
		"renamed everywhere at once": {
			given: `dags: [{dag_id: etl, schedule: &s {name: a, uri: u}}, {dag_id: report, schedule: *s}]`,
			text:  `dags: [{dag_id: etl, schedule: &s {name: b, uri: u}}, {dag_id: report, schedule: *s}]`,
			want: changes(
				`update dag etl (schedule: {name: "a", uri: "u"} → {name: "b", uri: "u"})`,
				`update dag report (schedule: {name: "a", uri: "u"} → {name: "b", uri: "u"})`),
		},
		"two opt-ins in one Dag": {
			text: scheduling(`["s3://bucket/shared/data.csv", {name: shared_data, allow_producer_teams: [team_b]}]`),
			want: refused(catalog.ErrInvalid, `line 1: Dag "etl" names the asset "shared_data" twice, admitting different producers; give both the same opt-in`),
		},
	})
}

func TestOptInBelongsToOneDag(t *testing.T) {
	optedIn := `dags: [{dag_id: b, bundle_name: team_b_dags, schedule: {name: x, allow_producer_teams: [team_a]}}]`
	bare := `dags: [{dag_id: c, bundle_name: team_b_dags, schedule: x}]`
	got := build(t, example, optedIn, bare)
	wantEqual(t, got, build(t, example, bare, optedIn))
	wantEqual(t, encode(t, got.Dags[0].Schedule), `{"name":"x","allow_producer_teams":["team_a"]}`)
	wantEqual(t, encode(t, got.Dags[1].Schedule), `{"name":"x"}`)
}
