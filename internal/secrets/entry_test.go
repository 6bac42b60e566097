package secrets

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
)

func TestCheckKey(t *testing.T) {
	checkError(t, CheckKey(Variable, "a___b", false))
	checkError(t, CheckKey(Variable, "_a__b_", true))
	checkError(t, CheckKey(Variable, "_team_b___pw", true), "AIRFLOW_VAR__TEAM___KEY, so it could spell another team's variable")
	checkError(t, CheckKey(Connection, "a___b", true), "another team's connection")
	checkError(t, CheckKey(Variable, "", false), "key is empty")
	checkError(t, CheckKey(Variable, "a\nb", false), "control character")
	checkError(t, CheckKey("pool", "a", false), "not a kind")
}

func TestCheckEntry(t *testing.T) {
	tests := map[string]struct {
		entry Entry
		want  []string
	}{
		"empty":     {Entry{Variable, "k", "", "", ""}, nil},
		"at limits": {Entry{Variable, "k", "team_a", strings.Repeat("\x00", maxValueBytes), strings.Repeat("é", maxDescriptionLength)}, nil},
		"too large": {
			Entry{Variable, "k", "", strings.Repeat("x", maxValueBytes+1), strings.Repeat("x", maxDescriptionLength+1)},
			[]string{"1 MiB", "5001 characters"},
		},
		"all at once": {Entry{Variable, "a___b", "x", secret + "\xff", "\x00"}, []string{"___", "team name", "UTF-8", "NUL"}},
		"no type":     {Entry{Connection, "k", "", `{"password": "` + secret + `"}`, "\xff"}, []string{"no conn_type", "UTF-8"}},
		"unreadable":  {Entry{Connection, "k", "", secret, ""}, []string{"does not begin with a type"}},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) { checkError(t, tt.entry.Check(true), tt.want...) })
	}
}

func TestNothingPrintsASecret(t *testing.T) {
	entry := Entry{Variable, "k", "team_a", secret, ""}
	conn := Conn{Host: new(secret), Login: new(secret), Password: new(secret), Extra: new(secret)}
	sources := newSources(t, writeFile(t, "v.env", "k="+secret), "", "AIRFLOW_VAR_K="+secret)
	for _, value := range []any{entry, &entry, conn, &conn, sources, newKeyring(t, NewKey())} {
		var out strings.Builder
		fmt.Fprintf(&out, "%v %+[1]v %#[1]v %[1]s %[1]q %+v", value, []any{value})
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
		if strings.Contains(out.String(), secret) {
			t.Errorf("%T shows a secret: %s", value, &out)
		}
	}
}
