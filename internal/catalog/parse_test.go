package catalog_test

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/router"
)

func TestExample(t *testing.T) {
	wantEqual(t, build(t, example).Catalog, router.Catalog{
		Teams: []router.Team{{Name: "team_a", Weight: 2, MaxSlots: new(100)}, {Name: "team_b", Weight: 1}},
		Bundles: []router.Bundle{
			{Name: "shared_dags"}, {Name: "team_a_dags", Team: "team_a"}, {Name: "team_b_dags", Team: "team_b"},
		},
		Pools: []router.Pool{
			{Name: "default_pool", Slots: 128, Description: "Default pool"}, {Name: "warehouse", Slots: 8, Team: "team_a"},
		},
		Dags: []router.Dag{
			{ID: "etl", Bundle: "team_a_dags", Tags: []string{"team:analytics"}},
			{ID: "report", Bundle: "team_b_dags", Tags: []string{}, Schedule: &router.Condition{
				Asset:              events.Asset{Name: "shared_data", URI: "s3://bucket/shared/data.csv"},
				AllowProducerTeams: []events.Team{"team_a"},
			}},
		},
	})
}

func TestSpellingsAgree(t *testing.T) {
	tests := map[string]struct{ written, clean string }{
		"byte-order mark":           {"\uFEFF" + example, example},
		"UTF-16":                    {asUTF16(example), example},
		"CRLF and blank lines":      {strings.ReplaceAll(example, "\n", "\r\n\r\n"), example},
		"Windows-1252 in a comment": {"# Ren\xe9\n" + example, example},
		"empty documents":           {"---\n---\n" + example + "---\n# the end\n", example},
		"JSON of a catalog":         {encode(t, build(t, example).Catalog), example},
		"JSON with tabs and escapes": {
			"{\n\t\"pools\":\t[{\"name\"\n:\"a\\/b\\ud83d\\ude00\", \"slots\": 1e1}]\n}", "pools: [{name: a/b😀, slots: 10}]",
		},
		"JSON with a comment": {"{\"teams\": [{\"name\": \"abc\"},] # YAML allows it\n}", "teams: [{name: abc}]"},
		"true": {
			`teams: [{name: aaa, is_paused: True}, {name: bbb, is_paused: 1}, {name: ccc, is_paused: yes}, {name: ddd, is_paused: "TRUE"}]`,
			`teams: [{name: aaa, is_paused: true}, {name: bbb, is_paused: true}, {name: ccc, is_paused: true}, {name: ddd, is_paused: true}]`,
		},
		"false": {
			`teams: [{name: aaa, is_paused: False}, {name: bbb, is_paused: 0}, {name: ccc, is_paused: "no"}]`,
			`teams: [{name: aaa}, {name: bbb}, {name: ccc}]`,
		},
		"numbers in quotes": {`teams: [{name: abc, weight: "2.5", max_slots: ' 8 '}]`, `teams: [{name: abc, weight: 2.5, max_slots: 8}]`},
		"whole numbers": {
			`pools: [{name: a, slots: 8.0}, {name: b, slots: 010}, {name: c, slots: 1_000}]`,
			`pools: [{name: a, slots: 8}, {name: b, slots: 10}, {name: c, slots: 1000}]`,
		},
		"names that look like other things": {
			`bundles: [{name: 007}, {name: 1.10}, {name: 2024-01-02}, {name: True}, {name: 0x1F}]`,
			`{"bundles": [{"name": "007"}, {"name": "1.10"}, {"name": "2024-01-02"}, {"name": "True"}, {"name": "0x1F"}]}`,
		},
		"a JSON number as a name": {`{"bundles": [{"name": 1.10}]}`, `bundles: [{name: "1.10"}]`},
		"aliases": {
			`{teams: [{name: &team abc}], bundles: [{name: *team, team_name: *team}]}`,
			`{teams: [{name: abc}], bundles: [{name: abc, team_name: abc}]}`,
		},
		"own keys beat merged ones, and the first merged the next": {
			`pools: [&a {name: a, slots: 1}, &b {<<: *a, name: b, slots: 2, description: d}, {name: c, <<: [*a, *b]}]`,
			`pools: [{name: a, slots: 1}, {name: b, slots: 2, description: d}, {name: c, slots: 1, description: d}]`,
		},
		"order and repeats": {
			`{dags: [{dag_id: y, bundle_name: b, tags: [q, p, q]}, {dag_id: x, bundle_name: b}], bundles: [{name: b}]}`,
			`{bundles: [{name: b}], dags: [{dag_id: x, bundle_name: b, tags: []}, {dag_id: y, bundle_name: b, tags: [p, q]}]}`,
		},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { wantEqual(t, build(t, test.written), build(t, test.clean)) })
	}
}

func TestEmptyFileChangesNothing(t *testing.T) {
	tests := map[string]string{
		"no bytes": "", "blank": " \n\n", "comment": "# later\n", "marker": "---\n", "null": "null", "object": "{}",
		"byte-order mark": "\uFEFF", "bare sections": "teams:\nbundles:\npools:\ndags:\n",
	}
	for name, text := range tests {
		t.Run(name, func(t *testing.T) {
			changes().check(t, build(t, example), applying(text, catalog.Options{Prune: true}))
		})
	}
}

func asUTF16(text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + text)) {
		data = binary.LittleEndian.AppendUint16(data, unit)
	}
	return string(data)
}
