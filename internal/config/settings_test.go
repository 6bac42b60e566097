package config

import (
	"log/slog"
	"maps"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

var defaultOIDC = OIDC{Scopes: []string{"openid", "profile", "email"}, UsernameClaim: "preferred_username", GroupsClaim: "groups"}

func TestDefaultSettings(t *testing.T) {
	c, err := Load("", nil)
	if err != nil {
		t.Fatal(err)
	}
	want := Settings{
		DataDir: DefaultDataDir(nil), NATSListen: "127.0.0.1:4222", Listen: "127.0.0.1:8480",
		NATSSyncInterval: 2 * time.Minute, IntakeMaxBytes: 1 << 30, OutMaxBytes: 1 << 30,
		LeaseTimeout: time.Minute, MaxBacklog: 1_000_000, Retention: 30 * 24 * time.Hour,
		NATSAccount: "PLENUM", AuditRetention: 365 * 24 * time.Hour, SessionLifetime: 12 * time.Hour,
		LogLevel: slog.LevelInfo, LogFormat: "text", MultiTeam: true, Unconfigured: true,
		Executors:   executors.List{{Alias: "LocalExecutor", ModulePath: executors.LocalExecutor}},
		Parallelism: map[events.Team]int{"": 32},
		OIDC:        defaultOIDC,
	}
	if got := soundSettings(t, c); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}

	var emptied []string
	for _, key := range plenumKeys() {
		emptied = append(emptied, plenumOption(key.name).variable()+"=")
	}
	want.Unconfigured = false
	if got := soundSettings(t, load(t, "", emptied...)); !reflect.DeepEqual(got, want) {
		t.Errorf("with every key empty, got %+v", got)
	}
}

func TestEverySetting(t *testing.T) {
	c := load(t, `
[core]
multi_team = "false"
executor = a.B
parallelism = 8.0
[plenum]
data_dir = ~/data
database_url_cmd = echo postgres://db/plenum
nats_url = nats://a:4222, b:4222
nats_listen = :0
nats_advertise = nats.example:4222
nats_sync_interval = Always
stream_replicas = '3'
intake_max_mb = 1
out_max_mb = 2
listen = from the file
lease_timeout = 1.5
max_backlog = 10_000
retention_days = 0.5
audit_retention_days = 2
session_hours = 0.5
nats_account = TEAMS
tls_cert_file = ~/cert.pem
tls_key_file = key.pem
tls_ca_file = ca.pem
variables_file = variables.env
connections_file = connections.yaml
log_level = WARNING
log_format = json
url = https://plenum.example
token = from the file
`, "HOME=/h", "AIRFLOW__PLENUM__LISTEN=from the environment", "AIRFLOW__PLENUM__TOKEN=t")
	c.Override("listen", "[::1]:80", "--listen")

	want := Settings{
		DataDir: "/h/data", DatabaseURL: "postgres://db/plenum", NATSURL: "nats://a:4222, b:4222",
		NATSListen: ":0", NATSAdvertise: "nats.example:4222", Listen: "[::1]:80",
		StreamReplicas: 3, IntakeMaxBytes: 1 << 20, OutMaxBytes: 2 << 20,
		LeaseTimeout: 1500 * time.Millisecond, MaxBacklog: 10_000, Retention: 12 * time.Hour,
		NATSAccount: "TEAMS", AuditRetention: 48 * time.Hour, SessionLifetime: 30 * time.Minute,
		TLSCertFile: "/h/cert.pem", TLSKeyFile: "key.pem", TLSCAFile: "ca.pem",
		VariablesFile: "variables.env", ConnectionsFile: "connections.yaml",
		LogLevel: slog.LevelWarn, LogFormat: "json", URL: "https://plenum.example", Token: "t",
		Executors: executors.List{{ModulePath: "a.B"}}, Parallelism: map[events.Team]int{"": 8}, OIDC: defaultOIDC,
	}
	if got := soundSettings(t, c); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestParallelism(t *testing.T) {
	const list = "AIRFLOW__CORE__EXECUTOR=LocalExecutor;team_a=LocalExecutor;Team_B=LocalExecutor"
	type limits = map[events.Team]int
	tests := map[string]struct {
		file    string
		environ []string
		want    limits
	}{
		"default":             {"", nil, limits{"": 32, "team_a": 32, "Team_B": 32}},
		"team, else global":   {"[core]\nparallelism = 64\n[team_a=core]\nparallelism = 0", nil, limits{"": 64, "team_a": 0, "Team_B": 64}},
		"variable over file":  {"[Team_B=core]\nparallelism = 1", []string{"AIRFLOW__TEAM_B___CORE__PARALLELISM=2"}, limits{"": 32, "team_a": 32, "Team_B": 2}},
		"team without a list": {"[team_c=core]\nparallelism = 1", nil, limits{"": 32, "team_a": 32, "Team_B": 32}},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			got := soundSettings(t, load(t, tt.file, append(tt.environ, list)...)).Parallelism
			if !maps.Equal(got, tt.want) {
				t.Errorf("got %v, want %v", got, tt.want)
			}
		})
	}
}

func TestMultiTeamOffDropsTeamExecutors(t *testing.T) {
	settings, problems := load(t, "[core]\nmulti_team = 0\nexecutor = LocalExecutor;team_a=CeleryExecutor;team_b=Unread").Settings()
	checkProblems(t, problems, ":3: warning: …team_a, team_b are ignored")
	if len(settings.Executors) != 1 || len(settings.Parallelism) != 1 || problems.Err() != nil {
		t.Errorf("got %v, %v, %v", settings.Executors, settings.Parallelism, problems.Err())
	}
}

func TestEveryKeyIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range plenumKeys() {
		if !strings.Contains(string(page), "| `"+key.name+"` |") {
			t.Errorf("the page has no row for %s", key.name)
		}
	}
}
