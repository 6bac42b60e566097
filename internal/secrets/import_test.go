package secrets

import (
	"slices"
	"strings"
	"testing"
)

func TestImport(t *testing.T) {
	tests := map[string]struct {
		kind Kind
		text string
		want [][4]string // Key, team, value, description.
	}{
		"variables.json": {
			Variable,
			`{"s": "\u00e9", "n": NaN, "big": 12345678901234567890123, "null": null, "o": {"b": [1e3, {}], "a": "é"},
			"d": {"value": true, "description": "Why", "team_name": "team_a"}, "w": {"value": {"value": 1}, "description": null}}`,
			[][4]string{
				{"s", "", "é"}, {"n", "", "NaN"}, {"big", "", "12345678901234567890123"}, {"null", "", "null"},
				{"o", "", "{\n  \"b\": [\n    1000.0,\n    {}\n  ],\n  \"a\": \"\\u00e9\"\n}"},
				{"d", "team_a", "true", "Why"}, {"w", "", "{\n  \"value\": 1\n}"},
			},
		},
		"variables.YML": {
			Variable,
			"# Note\na: x=y\nb: yes\nc: 'no'\nd: 1e3\ne: 010\nf: 1_0.50\ng: 2026-01-02\nh: !!str 1\ni: |\n  line\n",
			[][4]string{
				{"a", "", "x=y"}, {"b", "", "true"}, {"c", "", "no"}, {"d", "", "1e3"}, {"e", "", "8"}, {"f", "", "10.5"},
				{"g", "", "2026-01-02"}, {"h", "", "1"}, {"i", "", "line\n"},
			},
		},
		"variables.env": {Variable, "\uFEFF # Jos\xe9\r\n\r\na=b: c=d # e\r\nq=\"x\"", [][4]string{{"a", "", "b: c=d # e"}, {"q", "", `"x"`}}},
		"utf16.json":    {Variable, "\xff\xfe{\x00}\x00", nil},
		"empty.env":     {Variable, "", nil},
		"connections.json": {
			Connection,
			`{"a": {"conn_type": "x", "description": "Why", "login": null, "port": 1, "extra": "{\"k\":1}"}, "b": ["y://h"]}`,
			[][4]string{{"a", "", `{"conn_type": "x", "port": 1, "extra": "{\"k\":1}"}`, "Why"}, {"b", "", `{"conn_type": "y", "host": "h", "schema": ""}`}},
		},
		"connections.yaml": {
			Connection,
			"a: &a\n  conn_type: x\n  password: 0123\nb:\n  <<: *a\n  conn_id: b\n  password: ~\n  team_name: team_b\n  extra_dejson: {k: on}",
			[][4]string{{"a", "", `{"conn_type": "x", "password": "0123"}`}, {"b", "team_b", `{"conn_type": "x", "extra": "{\"k\": true}"}`}},
		},
		"connections.env": {
			Connection,
			"a=x://\n" + `b={"conn_type": "y", "description": "Why", "host": null}`,
			[][4]string{{"a", "", `{"conn_type": "x", "host": "", "schema": ""}`}, {"b", "", `{"conn_type": "y"}`, "Why"}},
		},
	}
	for filename, tt := range tests {
		t.Run(filename, func(t *testing.T) {
			for _, name := range []string{filename, "-"} {
				entries, err := Import(tt.kind, name, []byte(tt.text))
				if got := describe(entries); err != nil || !slices.Equal(got, tt.want) {
					t.Errorf("as %s, got %q, %v\nwant %q", name, got, err, tt.want)
				}
			}
		})
	}
}

func TestImportMistakes(t *testing.T) {
	bomb := "a: &a [hunter2]\n"
	for name := 'b'; name <= 'k'; name++ {
		bomb += string(name) + ": &" + string(name) + " [" + strings.Repeat("*"+string(name-1)+",", 9) + "]\n"
	}
	tests := map[string]struct {
		kind Kind
		text string
		want []string
	}{
		"lines.env": {
			Connection, "hunter2==\nhunter2\n=hunter2\nhunter2=\na=x://\na=hunter2",
			[]string{"lines.env:1: the URI", ":2: the line has no =", ":3: the key or the value is empty", ":4: the key or", ":6: the key repeats that of line 5"},
		},
		"comment.env": {Connection, "a=x://host?key=hunter2  # why", []string{"comment.env:1: a comment cannot follow"}},
		"entries.yaml": {
			Connection, "a: {password:hunter2, port: hunter2}\nb: {host: hunter2}\nc: {conn_id: hunter2}\nd: [hunter2, hunter2]\ne: {conn_type: x, team_name: a__b}",
			[]string{":1: a: the connection has a field", ":1: a: the port", ":2: b: the connection has no conn_type", "conn_id differs", "URI or an object", "team name"},
		},
		"entries.json":  {Variable, "{\"\": \"hunter2\",\n\"b\": {\"value\": \"hunter2\", \"description\": []}}", []string{":1: the variable's key is empty", ":2: b: description"}},
		"-":             {Variable, "{\n\"a\": hunter2}", []string{"standard input: line 2 is not valid JSON"}},
		"trailing.json": {Variable, "{} hunter2", []string{"nothing more"}},
		"list.json":     {Variable, `["hunter2"]`, []string{"not an object"}},
		"empty.json":    {Variable, "\n", []string{"is empty"}},
		"deep.json":     {Variable, strings.Repeat("[", 1000), []string{"levels of nesting"}},
		"legacy.env":    {Variable, "a=hunter2\xe9", []string{"line 1 is not valid UTF-8"}},
		"anchor.yaml":   {Variable, "a: *hunter2", []string{"YAML is not valid"}},
		"colon.yaml":    {Variable, "a: b\nc: hunter2: d", []string{"near line 2"}},
		"tag.yaml":      {Variable, "a: !hunter2", []string{"unknown YAML tag"}},
		"key.yaml":      {Variable, "a: {{hunter2}}", []string{"not text"}},
		"merge.yaml":    {Variable, "<<: hunter2", []string{"not a mapping"}},
		"two.yaml":      {Variable, "a: b\n---\nc: hunter2", []string{"second YAML document"}},
		"cycle.yaml":    {Variable, "a: &a [*a]", []string{"too deeply"}},
		"bomb.yaml":     {Variable, bomb, []string{"too often"}},
	}
	for filename, tt := range tests {
		t.Run(filename, func(t *testing.T) {
			entries, err := Import(tt.kind, filename, []byte(tt.text))
			checkError(t, err, tt.want...)
			if entries != nil {
				t.Errorf("got %v", entries)
			}
		})
	}
}
