package config

import (
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

const bundlesKey = "[dag_processor]\ndag_bundle_config_list = "

func TestSettingsProblems(t *testing.T) {
	tests := map[string]struct {
		file    string
		environ []string
		want    []string
	}{
		"every mistake at once, in order": {
			"[plenum]\nlease_timout = 5\nlisten = 8480\noops\n[core]\nmulti_team = yes\nexecutor = team_a=Nope\nparallelism =\n[team_a=core]\nparallelism = -1",
			[]string{"AIRFLOW__PLENUM__MAX_BACKLOG=1,000", "AIRFLOW__PLENUM__LOGLEVEL=debug"},
			[]string{
				`airflow.cfg:2: [plenum] has no key "lease_timout"; did you mean lease_timeout?`,
				`airflow.cfg:3: [plenum] listen: "8480" is not valid; write HOST:PORT`,
				`airflow.cfg:4: the line is neither`,
				`airflow.cfg:6: [core] multi_team: "yes" is not valid; write True or False`,
				`airflow.cfg:7: [core] executor: "Nope" is neither`,
				`airflow.cfg:7: [core] executor: there is no global executor; start the list`,
				`airflow.cfg:8: [core] parallelism: "" is not valid`,
				`airflow.cfg:10: [team_a=core] parallelism: "-1" is not valid`,
				`AIRFLOW__PLENUM__LOGLEVEL: …did you mean log_level?`,
				`AIRFLOW__PLENUM__MAX_BACKLOG: …without commas`,
			},
		},
		"key like no other":     {"[plenum]\ncolour = 1", nil, []string{"use one of data_dir, database_url"}},
		"start of a key":        {"[plenum]\nretention = 1", nil, []string{"did you mean retention_days?"}},
		"key in upper case":     {"[plenum]\nListen = :1", nil, []string{"did you mean listen?"}},
		"inherited key":         {"[DEFAULT]\nroot = /r\n[plenum]\ndata_dir = %(root)s", nil, nil},
		"inline comment":        {"[plenum]\nlease_timeout = 5 # s", nil, []string{"a comment on a line of its own"}},
		"indented next key":     {"[plenum]\ndata_dir = /d\n  listen = :1", nil, []string{"do not indent the line after it"}},
		"indented secret":       {"[core]\nexecutor = LocalExecutor\n\n  fernet_key = " + secret, nil, []string{"the indented line that sets fernet_key"}},
		"team named like one":   {"[core]\nexecutor = LocalExecutor;\n  top_secret=LocalExecutor", nil, nil},
		"long value":            {"[plenum]\nlisten = " + strings.Repeat("x", 1000) + secret, nil, []string{"is not valid"}},
		"command for no secret": {"[plenum]\nlisten_cmd = echo :1", nil, []string{"only a secret can come from a command; set listen itself"}},
		"command switched off":  {"[plenum]\ntoken =\ntoken_cmd = false", nil, []string{":3: warning: …never run, because …:2 sets token"}},
		"command overridden":    {"[plenum]\ntoken_cmd = false", []string{"AIRFLOW__PLENUM__TOKEN=t"}, nil},
		"command fails":         {"[plenum]\ntoken_cmd = false " + secret, nil, []string{":2: [plenum] token: its command failed"}},
		"bad secret":            {"[plenum]\ndatabase_url = " + secret, nil, []string{"database_url: the value is not valid"}},
		"secret under any key":  {"[plenum]\nlisten = nats://u:" + secret + strings.Repeat("x", 99) + "@h", nil, []string{"nats://u:***@h"}},
		"Plenum key for a team": {"[team_a=plenum]\nmax_backlog = 1", nil, []string{"warning: …has no team settings"}},
		"wrong case in a file":  {"[Core]\nexecutor = x\n[Plenum]\nurl = x", nil, []string{"warning: …write [core] executor", "warning: …write [plenum] url"}},
		"wrong case in a name":  {"", []string{"AIRFLOW__team_a___CORE__X=1"}, []string{"warning: …name it AIRFLOW__TEAM_A___CORE__X"}},
		"unread lone percent":   {"[logging]\nformat = %(asctime)s 5%", nil, nil},
		"read lone percent":     {"[core]\nexecutor = %\n" + bundlesKey + "%", nil, []string{":2: …lone %", ":4: …lone %"}},
		"team's lone percent":   {"[team_a=celery]\nbroker_url = " + secret + "%40\nresult_backend_cmd = false", nil, []string{":2: warning: …lone %"}},

		"no bundles":       {bundlesKey, nil, nil},
		"bundles not JSON": {bundlesKey + "[\n {\"name\": \"a\"},\n]", nil, []string{":2: …line 3 of the value is not valid JSON"}},
		"bundles cut off":  {bundlesKey + "[{", nil, []string{"line 1 of the value is not valid JSON"}},
		"bundles no list":  {bundlesKey + `{"name": "a"}`, nil, []string{"not a JSON list"}},
		"bad bundles": {
			bundlesKey + `[7, {"name": "a", "team": "x"}, {"name": "a"}, {"name": "b", "team_name": 1}, {"name": "c", "team_name": "x"}]`, nil,
			[]string{
				"entry 1 has no name",
				`warning: …entry 2 has the unknown field "team"; did you mean team_name?`,
				`entry 3 repeats the name "a"`,
				"entry 4: team_name is not a string",
				`entry 5: team name "x" is not valid`,
			},
		},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			_, problems := load(t, tt.file, tt.environ...).Settings()
			checkProblems(t, problems, tt.want...)
		})
	}
}

func TestProblemWithAFlagNamesIt(t *testing.T) {
	c := load(t, "")
	c.Override("nats_listen", "4222", "--nats-listen")
	settings, problems := c.Settings()
	checkProblems(t, problems, `--nats-listen: [plenum] nats_listen: "4222" is not valid`)
	if settings.NATSListen != "127.0.0.1:4222" {
		t.Errorf("got %q, want the default", settings.NATSListen)
	}
}

func TestCheckTeams(t *testing.T) {
	existing := []events.Team{"team_a", "Team-B"}
	tests := map[string]struct {
		file    string
		environ []string
		want    []string
	}{
		"all exist": {
			"[core]\nexecutor = LocalExecutor;team_a=a.B\n[Team-B=celery]\n" + bundlesKey + `[{"name": "a", "team_name": "Team-B"}, {"name": "b"}]`,
			[]string{"AIRFLOW__TEAM-B___CELERY__QUEUE=q", "AIRFLOW__CORE__X=1", "PATH=/bin"}, nil,
		},
		"executor":               {"[core]\nexecutor = LocalExecutor;finance=a.B", nil, []string{`:2: …"finance" has executors but does not exist…plenum teams create finance`}},
		"executor in a bad list": {"[core]\nexecutor = Team_A=Nope;x=a.B", nil, []string{`"Team_A" has executors…did you mean team_a?`}},
		"bundle":                 {bundlesKey + `[{"name": "a", "team_name": "finance"}]`, nil, []string{`:2: …"finance" owns the bundle "a"`}},
		"sections":               {"[finance=celery]\n[team_a =celery]", nil, []string{":1: warning: [finance=celery]", ":2: warning: …did you mean team_a?"}},
		"variable":               {"", []string{"AIRFLOW__TEAM_B___CELERY__QUEUE=q"}, []string{"QUEUE: warning: …does not exist; did you mean Team-B?"}},
		"two underscores":        {"", []string{"AIRFLOW__TEAM_A__CELERY__QUEUE=q"}, []string{"warning: …name it AIRFLOW__TEAM_A___CELERY__QUEUE"}},
		"multi-team off":         {"[core]\nmulti_team = f\nexecutor = LocalExecutor;finance=a.B", nil, []string{":2: warning: [core] multi_team is off…team_a, Team-B"}},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			checkProblems(t, load(t, tt.file, tt.environ...).CheckTeams(existing), tt.want...)
		})
	}
	t.Run("multi-team off without teams", func(t *testing.T) {
		checkProblems(t, load(t, "[core]\nmulti_team = f").CheckTeams(nil))
	})
}

func TestProblemsSeparateErrorsFromWarnings(t *testing.T) {
	problems := Problems{{"a", "b", "c", false}, {"d", "e", "f", true}, {"g", "h", "i", false}}
	checkProblems(t, problems.Warnings(), "d: warning: e; f")
	checkError(t, problems.Err(), "a: b; c\ng: h; i")
	checkError(t, problems.Warnings().Err(), "")
}
