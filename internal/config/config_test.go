package config

import (
	"errors"
	"io/fs"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

func TestGet(t *testing.T) {
	const (
		notFound = "(not found)"
		variable = "AIRFLOW__CELERY__BROKER_URL"
		teams    = "AIRFLOW__TEAM_A___CELERY__BROKER_URL"
		both     = "broker_url = file\nbroker_url_cmd = echo file command"
	)
	broker := option{"", "celery", "broker_url"}
	tests := map[string]struct {
		file    string
		environ []string
		ask     option
		want    string
		wantErr string
	}{
		"variable first":         {"[celery]\n" + both, []string{variable + "=env", variable + "_CMD=echo x"}, broker, "env", ""},
		"then its command":       {"[celery]\n" + both, []string{variable + "_CMD=echo env command"}, broker, "env command", ""},
		"then the file":          {"[celery]\n" + both, nil, broker, "file", ""},
		"then its command there": {"[celery]\nbroker_url_cmd = echo 100%%", nil, broker, "100%", ""},
		"then the default":       {"", nil, broker, "redis://redis:6379/0", ""},
		"empty is a value":       {"[celery]\n" + both, []string{variable + "="}, broker, "", ""},
		"variables keep their %": {"", []string{variable + "=5%%"}, broker, "5%%", ""},
		"file is expanded":       {"[celery]\nbroker_url = $A/x", []string{"A=a"}, broker, "a/x", ""},
		"output is not":          {"[celery]\nbroker_url_cmd = echo $A", []string{"A=a"}, broker, "$A", ""},
		"asked in upper case":    {"[celery]\n" + both, nil, option{"", "Celery", "BROKER_URL"}, "file", ""},
		"command for no secret":  {"[s]\nk_cmd = echo x", []string{"AIRFLOW__S__K_CMD=echo x"}, option{"", "s", "k"}, notFound, ""},
		"Plenum's own command":   {"[plenum]\ntoken_cmd = echo t", nil, plenumOption("token"), "t", ""},
		"Plenum's own default":   {"", nil, plenumOption("lease_timeout"), "60", ""},

		"team's variable":          {"[team_a=celery]\n" + both, []string{teams + "=env"}, broker.of("team_a"), "env", ""},
		"team's variable command":  {"[team_a=celery]\n" + both, []string{teams + "_CMD=echo x"}, broker.of("team_a"), "x", ""},
		"team's file command":      {"[team_a=celery]\nbroker_url_cmd = echo x", nil, broker.of("team_a"), "x", ""},
		"team skips global values": {"[celery]\n" + both, []string{variable + "=env", variable + "_CMD=echo x"}, broker.of("team_a"), "redis://redis:6379/0", ""},
		"team skips other teams":   {"[team_a=celery]\n" + both, []string{teams + "=env"}, broker.of("team_b"), "redis://redis:6379/0", ""},

		"DEFAULT is inherited":     {"[DEFAULT]\nk = v\n[s]", nil, option{"", "s", "k"}, "v", ""},
		"by sections that exist":   {"[DEFAULT]\nk = v", nil, option{"", "s", "k"}, notFound, ""},
		"default with braces":      {"", nil, option{"", "celery", "extra_celery_config"}, "{}", ""},
		"default with a home":      {"", []string{"AIRFLOW_HOME=/a"}, option{"", "database", "sql_alchemy_conn"}, "sqlite:////a/airflow.db", ""},
		"generated default":        {"", nil, option{"", "core", "fernet_key"}, notFound, ""},
		"lone percent elsewhere":   {"[celery]\nother = 5%\n" + both, nil, broker, "file", ""},
		"lone percent here":        {"[celery]\nbroker_url = " + secret + "%", nil, broker, notFound, "airflow.cfg:2: [celery] broker_url: …lone %"},
		"command fails":            {"", []string{variable + "_CMD=false"}, broker, notFound, variable + "_CMD: …exit status 1"},
		"syntax mistake elsewhere": {"[celery]\n" + both + "\noops", nil, broker, notFound, "airflow.cfg:4: "},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			got, found, err := load(t, tt.file, tt.environ...).Get(tt.ask.team, tt.ask.section, tt.ask.key)
			checkError(t, err, tt.wantErr)
			if !found {
				got += notFound
			}
			if got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestTeamSettings(t *testing.T) {
	c := load(t, `
[celery]
worker_concurrency = 32
[Team_A=celery]
broker_url_cmd = echo from a command
queue = file
run_cmd = no command
[Team_A=my.section]
MixedCase = file
[team_a=celery]
pool = of a team spelled otherwise
[team_b=celery]
result_backend_cmd = false
queue = 5%
`,
		"AIRFLOW__CELERY__POOL=global",
		"AIRFLOW__TEAM_A___CELERY__QUEUE=env",
		"AIRFLOW__TEAM_A___CELERY__POOL=env",
		"AIRFLOW__TEAM_A___CELERY__RESULT_BACKEND_CMD=echo backend",
		"AIRFLOW__TEAM_A___MY_SECTION__MIXEDCASE=env",
		"AIRFLOW__TEAM_A___celery__ignored=env",
		"AIRFLOW__TEAM_A_X___CELERY__QUEUE=of a longer name",
	)
	type sections = map[string]map[string]string
	tests := map[events.Team]struct {
		want    sections
		wantErr string
	}{
		"Team_A": {want: sections{
			"celery":     {"broker_url": "from a command", "queue": "env", "pool": "env", "run_cmd": "no command", "result_backend": "backend"},
			"my.section": {"MixedCase": "env"},
		}},
		"team_a_x": {want: sections{"celery": {"queue": "of a longer name"}}},
		"team":     {want: sections{}},
		"":         {want: sections{}},
		"team_b":   {wantErr: ":14: [team_b=celery] queue: …lone %…:13: [team_b=celery] result_backend: its command failed"},
	}
	for team, tt := range tests {
		t.Run(team.Token(), func(t *testing.T) {
			got, err := c.TeamSettings(team)
			checkError(t, err, tt.wantErr)
			if !reflect.DeepEqual(got, tt.want) {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestSyntaxMistakesFailEveryReading(t *testing.T) {
	c := load(t, "[core]\noops")
	_, err := c.List()
	checkError(t, err, "airflow.cfg:2: ")
	_, err = c.TeamSettings("team_a")
	checkError(t, err, "airflow.cfg:2: ")
}

func TestLoadFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "[core]\nparallelism = 7\n"
	tests := map[string]struct{ file, wantErr string }{
		"mark and CRLF":             {file: "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n\r\n")},
		"UTF-16":                    {file: "\xFF\xFE" + strings.Join(strings.Split(clean, ""), "\x00") + "\x00"},
		"Windows-1252 in a comment": {file: "# Andr\xE9\n" + clean + "; \x93so\x94"},
		"Windows-1252 in a value":   {file: clean + "k = " + secret + "\xE9", wantErr: "airflow.cfg: line 3 …Windows-1252…save it as UTF-8"},
		"too large":                 {file: strings.Repeat("\n", maxFileBytes+1), wantErr: "limit is 8 MiB"},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			c, err := Load(writeFile(t, "airflow.cfg", tt.file), nil)
			checkError(t, err, tt.wantErr)
			if err == nil && soundSettings(t, c).Parallelism[""] != 7 {
				t.Error("the value was not read")
			}
		})
	}
}

func TestLoadMissingFile(t *testing.T) {
	if _, err := Load(filepath.Join(t.TempDir(), "missing.cfg"), nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want a missing file", err)
	}
}
