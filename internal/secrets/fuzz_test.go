package secrets

import (
	"reflect"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"
)

func FuzzParseConn(f *testing.F) {
	for _, vector := range readVectors[connVector](f, "connections.jsonl") {
		f.Add(vector.Text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		conn, err := ParseConn(text)
		if err != nil {
			return
		}
		conn.ID, conn.Description = "", ""
		if again, err := ParseConn(conn.Value()); err != nil || !reflect.DeepEqual(again, conn) {
			t.Errorf("%s came back as %s, %v", conn.Value(), again.Value(), err)
		}
		_, _ = ParseConn(conn.URI()) // Neither may panic, though not every host has a URI.
	})
}

func FuzzParseJSON(f *testing.F) {
	for _, seed := range []string{`{"a": [1, -2.5e3, true, null, {}], "a": "\ud83d\ude00\\"}`, `[1,]`, `-Infinity`, `01`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		value, err := parseJSON(text)
		isStandard := !strings.Contains(text, "NaN") && !strings.Contains(text, "Infinity") && strings.Count(text, "[")+strings.Count(text, "{") < maxDepth
		if isStandard && (err == nil) != jsontext.Value(text).IsValid(jsontext.AllowDuplicateNames(true)) {
			t.Fatalf("got error %v, unlike the library", err)
		}
		if err != nil {
			return
		}
		if again, err := parseJSON(value.indentedJSON()); err != nil || again.inlineJSON() != value.inlineJSON() {
			t.Errorf("%s came back as %s, %v", value.inlineJSON(), again.inlineJSON(), err)
		}
	})
}

func FuzzImport(f *testing.F) {
	for _, seed := range []string{
		"# Note\na=x://me:pw@h?k=1\n_TEAM_A___B={\"conn_type\": \"y\"}",
		"a: &a {conn_type: x, port: 1, value: 0x1F}\nb: {<<: [*a], team_name: team_a}",
		`{"a": {"value": [1.5], "description": "d"}}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, kind := range []Kind{Variable, Connection} {
			_, _ = indexFile(kind, "-", data) // It must not panic.
			if entries, err := Import(kind, "-", data); err == nil {
				checkRoundTrip(t, kind, "json", entries, entries)
				checkRoundTrip(t, kind, "yaml", entries, entries)
			}
		}
	})
}
