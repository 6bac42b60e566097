package secrets

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func checkRoundTrip(t *testing.T, kind Kind, format string, entries, want []Entry) {
	t.Helper()
	data, err := Export(kind, format, entries)
	checkError(t, err)
	if got, err := Import(kind, "export."+format, data); err != nil || !slices.Equal(got, want) {
		t.Errorf("%s: got %q, %v\nwant %q\nfrom %s", format, describe(got), err, describe(want), data)
	}
}

func TestExportRoundTrips(t *testing.T) {
	variables := []Entry{{Variable, "<<", "team_a", "v", "Two\nlines"}, {Variable, strings.Repeat("k ", 100), "", "v", ""}}
	for i, value := range []string{"", " ", "yes", "1.10", "null", `{"value":1}`, "a\r\n\x00\u0085\u2028\uFEFFé😀 ", strings.Repeat("a  b ", 100)} {
		variables = append(variables, Entry{Variable, fmt.Sprint(i), "", value, ""})
	}
	connections := []Entry{
		{Connection, "a", "team_a", `{"conn_type": "x", "host": "H", "login": "", "password": "0123", "port": 1, "extra": "{ \"n\":1.10 }"}`, "Why"},
		{Connection, "b", "", `{"conn_type": "y"}`, ""},
	}
	for _, format := range []string{"json", "yaml"} {
		checkRoundTrip(t, Variable, format, variables, variables)
		checkRoundTrip(t, Connection, format, connections, connections)
		checkRoundTrip(t, Variable, format, nil, nil)
	}
}

func TestExportEnv(t *testing.T) {
	checkRoundTrip(t, Variable, "env", []Entry{{Variable, "k", "team_a", ` "a=b" # c`, "Why"}}, []Entry{{Variable, "k", "", ` "a=b" # c`, ""}})

	// As a parameter of its own, "5" would come back as a number.
	connections := []Entry{{Connection, "k", "", `{"conn_type": "x", "host": "h", "schema": "", "extra": "{\"n\": \"5\"}"}`, ""}}
	checkRoundTrip(t, Connection, "env", connections, connections)
}

func TestExportMistakes(t *testing.T) {
	_, err := Export(Variable, "env", []Entry{
		{Variable, "a", "", secret + "\n", ""}, {Variable, "b", "", "", ""}, {Variable, "c=", "", secret, ""}, {Variable, "#d", "", secret, ""},
	})
	checkError(t, err, "line break", "is empty", "its key", "its key")

	_, err = Export(Connection, "env", []Entry{{Connection, "a", "", `{"conn_type": "two words", "password": "hunter2"}`, ""}})
	checkError(t, err, "no URI spells")

	_, err = Export(Variable, "json", []Entry{{Connection, "a", "", "x://", ""}, {Variable, "a", "", secret, ""}, {Variable, "b", "", secret + "\xff", ""}})
	checkError(t, err, "is not a variable", "key of an earlier one", "UTF-8")

	_, err = Export(Variable, "xml", nil)
	checkError(t, err, "use json, yaml or env")
}
