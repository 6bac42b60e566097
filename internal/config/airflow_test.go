package config

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

// checkValue wants the option not to be found if want is nil.
func checkValue(t *testing.T, c *Config, asked option, want *string) {
	t.Helper()
	got, found, err := c.Get(asked.team, asked.section, asked.key)
	if err != nil || found != (want != nil) || found && got != *want {
		wanted, _ := json.Marshal(want)
		t.Errorf("%s is %q, %t, %v; want %s", asked, got, found, err, wanted)
	}
}

func TestTeamLookupsAgreeWithAirflow(t *testing.T) {
	data, err := os.ReadFile("testdata/team-config.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var recorded struct {
			File string
			Env  environment
			Asks [][4]*string
		}
		if err := json.Unmarshal(line, &recorded); err != nil {
			t.Fatal(err)
		}
		c := load(t, recorded.File, recorded.Env.environ()...)
		soundSettings(t, c)
		for _, ask := range recorded.Asks {
			asked := option{section: *ask[1], key: *ask[2]}
			if ask[0] != nil {
				asked.team = events.Team(*ask[0])
			}
			checkValue(t, c, asked, ask[3])
		}
	}
}

func TestTeamsGetAirflowsDefaults(t *testing.T) {
	for line := range bytes.Lines(airflowSettings) {
		var recorded definition
		if err := json.Unmarshal(line, &recorded); err != nil {
			t.Fatal(err)
		}
		global := option{section: recorded.Section, key: recorded.Key}
		if global.isSensitive() != recorded.Sensitive {
			t.Errorf("%s: Airflow says sensitive = %t", global, recorded.Sensitive)
		}
		if recorded.Default == nil || !strings.Contains(*recorded.Default, "{") { // TestGet has the placeholders.
			checkValue(t, load(t, "", global.variable()+"=global"), global.of("team_a"), recorded.Default)
		}
	}
}

// The examples of Airflow's multi-team manual.
const manualFile = `
[core]
multi_team = True
executor = LocalExecutor;team_a=CeleryExecutor;team_b=KubernetesExecutor

[celery]
worker_concurrency = 32
broker_url = redis://default-redis:6379/0
result_backend = db+postgresql://default-db/celery_results

[team_a=celery]
broker_url = redis://team-a-redis:6379/0
result_backend = db+postgresql://team-a-db/celery_results

[team_b=celery]
broker_url = redis://team-b-redis:6379/0
result_backend = db+postgresql://team-b-db/celery_results

[dag_processor]
dag_bundle_config_list = [
    {
        "name": "team_a_dags",
        "classpath": "airflow.dag_processing.bundles.local.LocalDagBundle",
        "kwargs": {"path": "/opt/airflow/dags/team_a"},
        "team_name": "team_a"
    },
    {
        "name": "team_b_dags",
        "classpath": "airflow.dag_processing.bundles.local.LocalDagBundle",
        "kwargs": {"path": "/opt/airflow/dags/team_b"},
        "team_name": "team_b"
    },
    {
        "name": "shared_dags",
        "classpath": "airflow.dag_processing.bundles.local.LocalDagBundle",
        "kwargs": {"path": "/opt/airflow/dags/shared"}
    }
]
`

func TestExamplesOfTheManual(t *testing.T) {
	file := load(t, manualFile)
	settings, teams := soundSettings(t, file), []events.Team{"team_a", "team_b"}
	checkProblems(t, file.CheckTeams(teams))
	if want := []Bundle{{"team_a_dags", "team_a"}, {"team_b_dags", "team_b"}, {"shared_dags", ""}}; !slices.Equal(settings.Bundles, want) {
		t.Errorf("got bundles %v", settings.Bundles)
	}
	if !settings.MultiTeam || !slices.Equal(settings.Executors.Teams(), teams) {
		t.Errorf("got %+v", settings)
	}
	checkValue(t, file, option{"", "celery", "broker_url"}, new("redis://default-redis:6379/0"))
	checkValue(t, file, option{"", "celery", "worker_concurrency"}, new("32"))

	variables := load(t, "",
		"AIRFLOW__CORE__MULTI_TEAM=True",
		"AIRFLOW__TEAM_A___CELERY__BROKER_URL=redis://team-a-redis:6379/0",
		"AIRFLOW__TEAM_B___CELERY__BROKER_URL=redis://team-b-redis:6379/0",
		"AIRFLOW__TEAM_B___CELERY__RESULT_BACKEND=db+postgresql://team-b-db/celery_results")
	for _, c := range []*Config{file, variables} {
		checkValue(t, c, option{"team_a", "celery", "broker_url"}, new("redis://team-a-redis:6379/0"))
		checkValue(t, c, option{"team_b", "celery", "broker_url"}, new("redis://team-b-redis:6379/0"))
		checkValue(t, c, option{"team_b", "celery", "result_backend"}, new("db+postgresql://team-b-db/celery_results"))
		checkValue(t, c, option{"team_a", "celery", "worker_concurrency"}, new("16"))
	}
}

// The file has the size of the one that Airflow writes on its first start, and its kinds of line.
func TestFullSizeFile(t *testing.T) {
	texts := []string{"", "True", "[%%(asctime)s] {%%(filename)s}", "id={{ ti.dag_id }}/{%% if x %%}", "sqlite:////a.db", "[\n      {\n        \"a\": 1\n      }\n    ]"}
	var file strings.Builder
	file.WriteString(manualFile)
	const sections, keys = 30, 20
	for section := range sections {
		fmt.Fprintf(&file, "[section.%d]\n# What it is for: 100%% = all.\n\n", section)
		for key := range keys {
			fmt.Fprintf(&file, "# What it does.\n#\n# Example: key_%d = [\n#   ]\n#\nkey_%[1]d = %s\n\n", key, texts[key%len(texts)])
		}
	}

	c := load(t, file.String())
	soundSettings(t, c)
	checkValue(t, c, option{"", "section.29", "key_2"}, new("[%(asctime)s] {%(filename)s}"))
	if lines, entries := strings.Count(file.String(), "\n"), len(list(t, c)); lines < 4000 || entries < sections*keys {
		t.Errorf("got %d entries from %d lines", entries, lines)
	}
}
