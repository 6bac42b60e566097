package secrets

import (
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

func newSources(t *testing.T, variablesFile, connectionsFile string, environ ...string) *Sources {
	t.Helper()
	sources, err := NewSources(environ, variablesFile, connectionsFile)
	checkError(t, err)
	return sources
}

// ask is a lookup with its answer, as "source:value" or "" for none.
type ask struct {
	team      events.Team
	key, want string
}

func checkAsks(t *testing.T, sources *Sources, kind Kind, asks ...ask) {
	t.Helper()
	for _, a := range asks {
		got, source, found, err := sources.Lookup(kind, a.team, a.key)
		if found {
			got = source + ":" + got
		}
		if err != nil || got != a.want {
			t.Errorf("%q of %q: got %q, %v; want %q", a.key, a.team, got, err, a.want)
		}
	}
}

func TestEnvironmentAgreesWithAirflow(t *testing.T) {
	type vector struct {
		Env  map[string]string
		Asks [][3]string
	}
	for _, v := range readVectors[vector](t, "env-variables.jsonl") {
		var environ []string
		for name, value := range v.Env {
			environ = append(environ, name+"="+value)
		}
		sources := newSources(t, "", "", environ...)
		for _, a := range v.Asks {
			team, key, want := events.Team(a[0]), a[1], a[2]
			if want != "" {
				checkError(t, CheckKey(Variable, key, true))
				want = "environment:" + want
			}
			if CheckKey(Variable, key, true) == nil {
				checkAsks(t, sources, Variable, ask{team, key, want})
			}
		}
	}
}

func TestEveryNameHasOneOwner(t *testing.T) {
	owners := map[string]events.Team{
		"_TEAM_A___X": "team_a", "_TEAM_A____X": "team_a", "_TEAM_A___B___X": "team_a",
		"__TEAM_A___X": "_team_a", "__TEAM_A____X": "_team_a", "_TEAM-A___X": "team-a", "_TEAM___A___X": "team",
	}
	for name, owner := range owners {
		variable := "AIRFLOW_VAR_" + name
		for _, sources := range []*Sources{
			newSources(t, "", "", variable+"=v"),
			newSources(t, writeFile(t, "v.env", name+"=v"), ""),
			newSources(t, writeFile(t, "v.env", variable+"=v"), ""),
			newSources(t, writeFile(t, "v.env", " export "+variable+" =v"), ""),
		} {
			for _, team := range []events.Team{"", "team", "team_a", "_team_a", "team-a", "team_a_", "team_a___b"} {
				// Any key that could reach the variable is an end of its name.
				reached := false
				for i := range variable {
					_, _, found, _ := sources.Lookup(Variable, team, variable[i:])
					reached = reached || found
				}
				if reached != (team == owner) {
					t.Errorf("%s reached by %q: %v", name, team, reached)
				}
			}
		}
	}
}

func TestPrecedence(t *testing.T) {
	file := writeFile(t, "v.yml", `
k: global
_TEAM_A___K: a
AIRFLOW_VAR_WHOLE: name
airflow_conn_id: ordinary
unset: null
object: {value: 1}
owned: {value: b, team_name: team_b}`)
	sources := newSources(t, file, "",
		"AIRFLOW_VAR__TEAM_B___K=b", "AIRFLOW_VAR_UNSET=", "AIRFLOW_VAR_A___B=a=b", "AIRFLOW_VAR_lower=x", "AIRFLOW_CONN_C=x://")
	checkAsks(t, sources, Variable,
		ask{"team_a", "k", "file:a"}, ask{"team_b", "k", "file:global"}, ask{"team_b", "K", "environment:b"},
		ask{"", "whole", "file:name"}, ask{"", "airflow_conn_id", "file:ordinary"}, ask{"", "object", "file:{\n  \"value\": 1\n}"},
		ask{"team_b", "owned", "file:b"}, ask{"team_a", "owned", ""}, ask{"", "owned", ""},
		ask{"", "unset", "environment:"}, ask{"", "a___b", "environment:a=b"}, ask{"", "lower", ""}, ask{"", "c", ""})
}

func TestConnections(t *testing.T) {
	both := writeFile(t, ".env", "AIRFLOW_VAR_DB=text\nAIRFLOW_CONN__TEAM_A___DB=x://h\n"+`own={"conn_type":"y","team_name":"team_b"}`)
	sources := newSources(t, both, both,
		`AIRFLOW_CONN__TEAM_A___AWS={"login":"a"}`, `AIRFLOW_CONN__TEAM_B___AWS={"login":"b"}`, "AIRFLOW_CONN_AWS=", "AIRFLOW_CONN_BAD="+secret)
	checkAsks(t, sources, Connection,
		ask{"team_a", "aws", `environment:{"login": "a"}`}, ask{"team_b", "aws", `environment:{"login": "b"}`}, ask{"", "aws", ""},
		ask{"team_a", "db", `file:{"conn_type": "x", "host": "h", "schema": ""}`}, ask{"team_b", "db", ""},
		ask{"team_b", "own", `file:{"conn_type": "y"}`}, ask{"team_a", "own", ""})
	checkAsks(t, sources, Variable, ask{"team_a", "db", "file:text"}, ask{"", "AIRFLOW_CONN__TEAM_A___DB", ""})

	_, _, _, err := sources.Lookup(Connection, "", "bad")
	checkError(t, err, `connection "bad" in the environment`)
}
