//go:build unix

package local

import (
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

// seenBy returns the entries with a prefix in the environment of a real task.
func seenBy(t *testing.T, config Config, team, executorTeam events.Team, prefix string) []string {
	t.Helper()
	task := taskOf("env")
	task.Team, task.ExecutorTeam = team, executorTeam
	return slices.DeleteFunc(printed(t, config, task), func(entry string) bool { return !strings.HasPrefix(entry, prefix) })
}

func wantEntries(t *testing.T, got []string, want ...string) {
	t.Helper()
	if want = slices.Sorted(slices.Values(want)); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestTaskIsToldWhoItIs(t *testing.T) {
	config := Config{URL: "http://user:password@localhost:8480", Environ: []string{"PLENUM_TEAM=stale", "AIRFLOW_CTX_TEAM_NAME=stale"}}
	always := []string{
		"AIRFLOW_CTX_DAG_ID=etl", "AIRFLOW_CTX_DAG_RUN_ID=monday", "AIRFLOW_CTX_TASK_ID=load",
		"AIRFLOW_CTX_MAP_INDEX=-1", "AIRFLOW_CTX_TRY_NUMBER=2", "PLENUM_TASK_ID=id-1", "PLENUM_URL=http://localhost:8480",
	}
	task := taskOf("env")
	wantEntries(t, printed(t, config, task), append(always, "PLENUM_TASK_TOKEN=")...)

	task.Team, task.Token = "team_a", "its-own"
	wantEntries(t, printed(t, config, task),
		append(always, "PLENUM_TASK_TOKEN=its-own", "PLENUM_TEAM=team_a", "AIRFLOW_CTX_TEAM_NAME=team_a")...)
}

func TestNilEnvironIsTheWorkersOwn(t *testing.T) {
	t.Setenv("INHERITED", "yes")
	wantEntries(t, seenBy(t, Config{}, "", "", "INHERITED"), "INHERITED=yes")
}

func TestCredentialsAreWithheld(t *testing.T) {
	config := Config{Secrets: []string{"", "worker-token"}, Environ: []string{
		"PLENUM_TOKEN=private", "PLENUM_ADMIN_TOKEN=private", "PLENUM_TASK_TOKEN=private", "PLENUM_HOME=private",
		"AIRFLOW__PLENUM__DATABASE_URL=private", "AIRFLOW_CTX_DAG_OWNER=private",
		"AIRFLOW__CORE__FERNET_KEY=private", "AIRFLOW__CORE__FERNET_KEY_CMD=private",
		"NATS=nats://worker-token@private", "KEPT=yes",
	}, Settings: map[string]map[string]string{"core": {"copy": "private worker-token"}}}
	seen := seenBy(t, config, "team_a", "team_a", "")
	if all := strings.Join(seen, " "); strings.Contains(all, "private") || !slices.Contains(seen, "KEPT=yes") {
		t.Errorf("the task sees %s", all)
	}
}

func TestTaskSeesNoOtherTeamsVariables(t *testing.T) {
	variablesOf := func(team events.Team) []string {
		name := strings.ToUpper(string(team))
		return []string{"AIRFLOW__" + name + "___CORE__KEY=1", "AIRFLOW_VAR__" + name + "____KEY=1", "AIRFLOW_CONN__" + name + "___A___B=1"}
	}
	global := []string{"AIRFLOW__CORE__KEY=1", "AIRFLOW_VAR_KEY=1", "AIRFLOW_CONN_A___B=1"}
	teams := []events.Team{"team_a", "team-a", "_team_a", "team_ab", "Team"}
	environ := slices.Clone(global)
	for _, team := range teams {
		environ = append(environ, variablesOf(team)...)
	}
	seen := func(team events.Team) []string {
		entries := seenBy(t, Config{Environ: environ}, team, "", "AIRFLOW_")
		return slices.DeleteFunc(entries, func(entry string) bool { return strings.HasPrefix(entry, "AIRFLOW_CTX_") })
	}
	wantEntries(t, seen(""), global...)
	for _, team := range teams {
		wantEntries(t, seen(team), append(variablesOf(team), global...)...)
	}
}

func TestSettingsYieldToTheWorkersEnvironment(t *testing.T) {
	own := []string{"AIRFLOW__TEAM-A___CELERY__QUEUE=own", "AIRFLOW__TEAM-A___CELERY__BROKER_URL_CMD=own"}
	config := Config{Environ: own, Settings: map[string]map[string]string{
		"celery":       {"queue": "sent", "broker_url": "sent", "pool": "sent"},
		"providers.s3": {"region": "sent"},
	}}
	wantEntries(t, seenBy(t, config, "team-a", "team-a", "AIRFLOW__"),
		append(own, "AIRFLOW__TEAM-A___CELERY__POOL=sent", "AIRFLOW__TEAM-A___PROVIDERS_S3__REGION=sent")...)
	wantEntries(t, seenBy(t, config, "team-a", "", "AIRFLOW__"), own...)
	wantEntries(t, seenBy(t, config, "team_b", "team-a", "AIRFLOW__"))
}
