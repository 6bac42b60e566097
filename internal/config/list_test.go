package config

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func list(t *testing.T, c *Config) []Entry {
	t.Helper()
	entries, err := c.List()
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		if strings.Contains(entry.Value, secret) {
			t.Errorf("%+v shows a secret", entry)
		}
	}
	return entries
}

func TestList(t *testing.T) {
	trace := filepath.Join(t.TempDir(), "command-ran")
	c := load(t, "[core]\nparallelism = 1\nodd = 5%\n[Team_A=celery]\nqueue = 100%%\nbroker_url_cmd = touch "+trace,
		"AIRFLOW__CORE__PARALLELISM=2", "AIRFLOW__TEAM_A___CELERY__POOL=solo", "AIRFLOW__PLENUM__TOKEN_CMD=touch "+trace, "AIRFLOW__ODD=1")
	c.Override("listen", ":1", "--listen")

	got := list(t, c)
	want := []Entry{
		{"", "core", "executor", "LocalExecutor", "default"},
		{"", "core", "odd", "5%", c.file.at(3)},
		{"", "core", "parallelism", "2", "AIRFLOW__CORE__PARALLELISM"},
		{"", "plenum", "database_url", "", "default"},
		{"", "plenum", "listen", ":1", "--listen"},
		{"", "plenum", "token", hidden, "AIRFLOW__PLENUM__TOKEN_CMD"},
		{"Team_A", "celery", "broker_url", hidden, c.file.at(6)},
		{"Team_A", "celery", "pool", "solo", "AIRFLOW__TEAM_A___CELERY__POOL"},
		{"Team_A", "celery", "queue", "100%", c.file.at(5)},
	}
	if total := len(plenumKeys()) + len(airflowOptionsRead) + 4; len(got) != total {
		t.Errorf("got %d entries, want %d: %v", len(got), total, got)
	}
	if picked := slices.DeleteFunc(slices.Clone(got), func(e Entry) bool { return !slices.Contains(want, e) }); !slices.Equal(picked, want) {
		t.Errorf("got %v, want among them %v", got, want)
	}
	if _, err := os.Stat(trace); err == nil {
		t.Error("a command was run")
	}

	const wantJSON = `{"team_name":null,"section":"core","key":"executor","value":"LocalExecutor","source":"default"}`
	if encoded, err := json.Marshal(got[0]); err != nil || string(encoded) != wantJSON {
		t.Errorf("got %s, %v", encoded, err)
	}
}

func TestListMasksEverySensitiveOptionInEveryForm(t *testing.T) {
	for defined, definition := range definitions() {
		if !definition.Sensitive {
			continue
		}
		for _, suffix := range []string{"", "_cmd", "_secret"} {
			for _, set := range []option{defined, defined.of("team_a")} {
				set.key += suffix
				list(t, load(t, "["+set.header()+"]\n"+set.key+" = "+secret))
				list(t, load(t, "", set.variable()+"="+secret))
			}
		}
	}
}

func TestListMasksSecretsThatNoListNames(t *testing.T) {
	tests := map[string]struct{ variable, value, want string }{
		"deprecated section":  {"CORE__SQL_ALCHEMY_CONN", secret, hidden},
		"mistyped team":       {"TEAM_A__CELERY__BROKER_URL", secret, hidden},
		"provider's key":      {"SMTP__SMTP_PASSWORD", secret, hidden},
		"backend argument":    {"SECRETS__BACKEND_KWARG__ROLE_ID", secret, hidden},
		"indented by mistake": {"S__K", "\nfernet_key = " + secret, hidden},
		"URL":                 {"S__K", "https://me:" + secret + "@host/x", "https://me:***@host/x"},
		"URL without a user":  {"S__K", "redis://:a/@" + secret + "@host", "redis://:***@host"},
		"parameter":           {"S__K", "db?user=me&password=" + secret + "&x=1", "db?user=me&password=***&x=1"},
		"JSON field":          {"S__K", `{"api_key": "\"` + secret + `", "x": "1"}`, `{"api_key": "***", "x": "1"}`},
		"plain URL":           {"S__K", "http://host:8080/x", "http://host:8080/x"},
		"about a secret":      {"S__TOKEN_LIFETIME", "60", "60"},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			variable := variablePrefix + tt.variable
			entries := list(t, load(t, "", variable+"="+tt.value))
			if i := slices.IndexFunc(entries, func(e Entry) bool { return e.Source == variable }); i < 0 || entries[i].Value != tt.want {
				t.Errorf("got %v, want %q among them", entries, tt.want)
			}
		})
	}
}
