package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/catalog"
)

func TestParseExplainsAMistake(t *testing.T) {
	const checkYAML = "; check the indentation, brackets and quotes from here on"
	const checkJSON = "; check the commas, brackets and quotes up to here"
	tests := map[string]struct{ text, want string }{
		"not a mapping":        {"- a", `line 1: a catalog must be a mapping of keys to values, not a list`},
		"section not a list":   {"teams: {name: abc}", `line 1: teams must be a list, not a mapping`},
		"entry not a mapping":  {"teams: [abc]", `line 1: an entry of teams must be a mapping of keys to values, not "abc"`},
		"no name":              {"pools: [{slots: 1}]", `line 1: a pool needs a name`},
		"name not text":        {"dags: [{dag_id: [a]}]", `line 1: dag_id must be text, not a list`},
		"empty name":           {`bundles: [{name: ""}]`, `line 1: bundle name "" is empty`},
		"key not text":         {"[a]: 1", `line 1: a key must be text, not a list`},
		"misspelled section":   {"\nDasg: []", `line 2: unknown key "Dasg"; did you mean "dags"?`},
		"start of a key":       {"bundles: [{name: b, team: abc}]", `line 1: bundle "b": unknown key "team"; did you mean "team_name"?`},
		"end of a key":         {"dags: [{dag_id: d, paused: 1}]", `line 1: Dag "d": unknown key "paused"; did you mean "is_paused"?`},
		"foreign key":          {"bundles: [{name: b, kwargs: {}}]", `line 1: bundle "b": unknown key "kwargs"; the keys here are name, team_name`},
		"duplicate key":        {"dags: []\ndags: []", `line 2: the key "dags" is also on line 1; keep one`},
		"duplicate JSON key":   {"{\"dags\": [],\n\n\"dags\": []}", `line 3: the key "dags" is also on line 1; keep one`},
		"duplicate entry":      {"bundles:\n- name: b\n- name: b", `line 3: bundle "b" is also on line 2; keep one entry`},
		"duplicate by alias":   {"bundles:\n- &b {name: b}\n- *b", `line 3: bundle "b" is also on line 2; keep one entry`},
		"merge of a scalar":    {"<<: a", `line 1: what << merges must be a mapping, not "a"`},
		"not a boolean":        {"dags: [{dag_id: d, is_paused: 2}]", `line 1: Dag "d": is_paused must be true or false, not "2"`},
		"weight of zero":       {"teams: [{name: abc, weight: 0}]", `line 1: team "abc": weight must be from 0.001 to 1000000, not 0`},
		"weight not finite":    {"teams: [{name: abc, weight: NaN}]", `line 1: team "abc": weight must be a number, not "NaN"`},
		"negative max_slots":   {"teams: [{name: abc, max_slots: -1}]", `line 1: team "abc": max_slots must be from 0 to 2147483647, or null for no cap, not -1`},
		"fraction of a slot":   {"pools: [{name: p, slots: 1.5}]", `line 1: pool "p": slots must be a whole number, not "1.5"`},
		"too many slots":       {"pools: [{name: p, slots: 2147483648}]", `line 1: pool "p": slots must be a number that fits in 32 bits, not "2147483648"`},
		"null slots":           {"pools: [{name: p, slots: }]", `line 1: pool "p": slots is required; give a number, or -1 for no limit`},
		"NUL in a description": {`pools: [{name: p, description: "\0"}]`, `line 1: pool "p": description contains a NUL character; remove it`},
		"empty team":           {`bundles: [{name: b, team_name: ""}]`, `line 1: bundle "b": team_name must be a team's name, not ""`},
		"tags not a list":      {"dags: [{dag_id: d, tags: a}]", `line 1: Dag "d": tags must be a list, not "a"`},
		"tag with a newline":   {`dags: [{dag_id: d, tags: ["\n"]}]`, `line 1: Dag "d": an item of tags contains a control character`},

		"two documents":     {"teams: []\n---\ndags: []", `line 2: a second YAML document begins here; merge the two, or apply each from its own file`},
		"unclosed bracket":  {"teams: []\ndags: [a\n", `line 2: not valid YAML: did not find expected ',' or ']'` + checkYAML},
		"stray colon":       {"teams: []\ndags: a: b", `line 2: not valid YAML: mapping values are not allowed in this context` + checkYAML},
		"tab":               {"teams:\n\t- name: abc", "line 2: not valid YAML: found character that cannot start any token; indent with spaces, not tabs, and quote text that begins with @, ` or %"},
		"control character": {"teams: []\ndags: \x01", `line 2: not valid YAML: control characters are not allowed; remove the character`},
		"unknown anchor":    {"teams: []\ndags: *all", `line 2: not valid YAML: no anchor is named "all"; define it above with &, or quote text that begins with *`},
		"alias in itself":   {"dags: &a [*a]", `line 1: the alias "a" is inside the value that it stands for; write the value out`},
		"JSON cut short":    {"{\"teams\":\n[", `line 2: not valid JSON: unexpected EOF` + checkJSON},
		"two JSON objects":  {"{\"teams\": []}\n{}", `line 2: not valid JSON: text follows the end of the catalog; a file holds one object`},
		"Windows-1252":      {"\nbundles: [{name: caf\xe9}]", `line 2 is not valid UTF-8: the file is probably in Windows-1252 or another legacy encoding; save it as UTF-8`},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			_, err := catalog.Parse([]byte(test.text))
			wantError(t, err, catalog.ErrInvalid, test.want)
		})
	}
}

func TestParseReportsEveryMistakeInOrder(t *testing.T) {
	_, err := catalog.Parse([]byte(`pools:
  - slots: many
  - name: p
    slots: -2
teams:
  - {name: ab, wieght: 1}`))
	wantError(t, err, catalog.ErrInvalid, `line 2: a pool needs a name
line 2: slots must be a whole number, not "many"
line 4: pool "p": slots must be from 0 to 2147483647, or -1 for no limit, not -2
line 6: team name "ab" is not valid: use 3 to 50 characters
line 6: team "ab": unknown key "wieght"; did you mean "weight"?`)
}

func TestHugeInputGivesAShortRefusal(t *testing.T) {
	const tooDeep = "the catalog is nested too deeply; flatten it, keeping each condition to 32 levels"
	chain := func(link string, length int) string {
		var text strings.Builder
		text.WriteString("a0: &a0 {x: y}\n")
		for i := range length {
			fmt.Fprintf(&text, "a%d: &a%[1]d %s\n", i+1, strings.ReplaceAll(link, "*", fmt.Sprint("*a", i)))
		}
		return text.String()
	}
	tests := map[string]struct{ text, ending string }{
		"past the size limit": {strings.Repeat(" ", catalog.MaxBytes+1), "the limit is 64 MiB; split it into several files"},
		"many mistakes":       {"teams:\n" + strings.Repeat("- 1\n", 1000), "\nand 950 more"},
		"long name":           {"dags: [{dag_id: " + strings.Repeat("é", 1e5) + "}]", "… has 100000 characters, and may have 250"},
		"long description":    {"pools: [{name: p, description: " + strings.Repeat("x", 4097) + "}]", "has 4097 characters, and may have 4096"},
		"alias bomb":          {chain("[*, *, *, *, *, *, *, *, *]", 30), "use fewer, or split it into several files"},
		"merge bomb":          {chain("{<<: [*, *, *, *]}", 30), "use fewer, or split it into several files"},
		"chain of merges":     {chain("{<<: *}", 1000), tooDeep},
		"deep":                {"dags: " + strings.Repeat("[", 1000) + strings.Repeat("]", 1000), tooDeep},
		"bottomless YAML":     {"dags: " + strings.Repeat("[", 1e6), tooDeep},
		"bottomless JSON":     {`{"dags": ` + strings.Repeat("[", 1e6), tooDeep},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			_, err := catalog.Parse([]byte(test.text))
			if err == nil || !strings.HasSuffix(err.Error(), test.ending) || len(err.Error()) > 5000 {
				t.Errorf("error = %.5000v, want a short one that ends in %q", err, test.ending)
			}
		})
	}
}
