package executors_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

const (
	local      = executors.LocalExecutor
	celery     = "airflow.providers.celery.executors.celery_executor.CeleryExecutor"
	kubernetes = "airflow.providers.cncf.kubernetes.executors.kubernetes_executor.KubernetesExecutor"
)

func entry(team events.Team, alias, modulePath string) executors.Executor {
	return executors.Executor{Team: team, Alias: alias, ModulePath: modulePath}
}

func mustParse(tb testing.TB, value string) executors.List {
	tb.Helper()
	list, err := executors.Parse(value)
	if err != nil {
		tb.Fatalf("Parse(%q): %v", value, err)
	}
	return list
}

var validLists = map[string]struct {
	value string
	want  executors.List
}{
	"one core executor": {"LocalExecutor", executors.List{entry("", "LocalExecutor", local)}},
	"global and one team": {"LocalExecutor;team_a=CeleryExecutor", executors.List{
		entry("", "LocalExecutor", local), entry("team_a", "CeleryExecutor", celery),
	}},
	"two teams": {"LocalExecutor;team_a=CeleryExecutor;team_b=KubernetesExecutor", executors.List{
		entry("", "LocalExecutor", local), entry("team_a", "CeleryExecutor", celery), entry("team_b", "KubernetesExecutor", kubernetes),
	}},
	"several in a group": {"LocalExecutor,KubernetesExecutor;team_a=CeleryExecutor,KubernetesExecutor;team_b=LocalExecutor", executors.List{
		entry("", "LocalExecutor", local), entry("", "KubernetesExecutor", kubernetes),
		entry("team_a", "CeleryExecutor", celery), entry("team_a", "KubernetesExecutor", kubernetes),
		entry("team_b", "LocalExecutor", local),
	}},
	"aliases": {"global_celery_exec:CeleryExecutor;team1=team_celery_exec:CeleryExecutor", executors.List{
		entry("", "global_celery_exec", celery), entry("team1", "team_celery_exec", celery),
	}},
	"leading equals sign":       {"=LocalExecutor", executors.List{entry("", "LocalExecutor", local)}},
	"module path has no alias":  {local, executors.List{entry("", "", local)}},
	"module path with an alias": {"mine:_pkg.v2.Exécuteur", executors.List{entry("", "mine", "_pkg.v2.Exécuteur")}},
	"one alias in two groups": {"x:LocalExecutor;team_a=x:CeleryExecutor", executors.List{
		entry("", "x", local), entry("team_a", "x", celery),
	}},
	"spaces and line breaks": {" LocalExecutor ;\n team_a = fast : CeleryExecutor ,\n a.B ", executors.List{
		entry("", "LocalExecutor", local), entry("team_a", "fast", celery), entry("team_a", "", "a.B"),
	}},
}

func TestParse(t *testing.T) {
	for name, tt := range validLists {
		t.Run(name, func(t *testing.T) {
			if got := mustParse(t, tt.value); !slices.Equal(got, tt.want) {
				t.Errorf("got %v, want %v", got, tt.want)
			}
		})
	}
}

var invalidLists = map[string]struct {
	value string
	want  []string // A part of each mistake's text, in order.
}{
	"empty":               {" ", []string{"list is empty"}},
	"no global executor":  {"team_a=CeleryExecutor;team_b=LocalExecutor", []string{"no global executor"}},
	"global after a team": {"team_a=CeleryExecutor;LocalExecutor", []string{"come after a team's"}},
	"two global groups":   {"LocalExecutor;=CeleryExecutor", []string{"more than one global group"}},
	"duplicate team": {
		"LocalExecutor;team_a=CeleryExecutor;team_b=LocalExecutor;team_a=KubernetesExecutor",
		[]string{`team "team_a" appears more than once`},
	},
	"duplicate executor": {
		"LocalExecutor;team_a=CeleryExecutor,CeleryExecutor;team_b=LocalExecutor",
		[]string{`team "team_a" has the executor "CeleryExecutor" more than once`},
	},
	"duplicate behind aliases": {"a:LocalExecutor,b:" + local, []string{`executor "LocalExecutor" more than once`}},
	"duplicate alias":          {"x:LocalExecutor,x:CeleryExecutor", []string{`alias "x" more than once`}},
	"alias hides a core name":  {"LocalExecutor,LocalExecutor:a.B", []string{`alias "LocalExecutor" more than once`}},
	"alias hides a path":       {"a.B:LocalExecutor,a.B", []string{"another executor's module path"}},
	"three parts":              {"a:b:LocalExecutor", []string{"more than one colon"}},
	"empty alias":              {":LocalExecutor", []string{"empty alias"}},
	"unprintable alias":        {"a\x00b:LocalExecutor", []string{"cannot be printed"}},
	"alias of no path":         {"alias:NotAPath", []string{`"NotAPath" is neither`}},
	"wrong case":               {"localexecutor", []string{"; write LocalExecutor"}},
	"short name":               {"celery", []string{"; write CeleryExecutor"}},
	"not identifiers":          {"a..B,a.1b,my-pkg.B,a.", []string{`"a..B"`, `"a.1b"`, `"my-pkg.B"`, `"a."`}},
	"trailing semicolon":       {"LocalExecutor;", []string{"remove the extra ;"}},
	"trailing comma":           {"LocalExecutor,", []string{"empty executor name"}},
	"team without executors":   {"LocalExecutor;team_a=", []string{`team "team_a" has an empty executor name`}},
	"comma before a team":      {"LocalExecutor;team_a=a.B,team_b=a.C", []string{"put ; before a team's name"}},
	"bad team name":            {"LocalExecutor;a__b=LocalExecutor", []string{`team name "a__b" is not valid`}},
	"long input is cut short":  {strings.Repeat("x", 1000), []string{`x"…`}},
	"every mistake at once": {
		"team_a=Nope;team_a=a:b:c;x=a.B,a.B",
		[]string{`"Nope"`, "appears more than once", "colon", `team name "x"`, `"B" more than once`, "no global executor"},
	},
}

func TestParseReportsEveryMistake(t *testing.T) {
	for name, tt := range invalidLists {
		t.Run(name, func(t *testing.T) {
			_, err := executors.Parse(tt.value)
			got := mistakes(t, err)
			if len(got) != len(tt.want) {
				t.Fatalf("got %d mistakes, want %d:\n%v", len(got), len(tt.want), err)
			}
			for i, want := range tt.want {
				if !strings.Contains(got[i].Error(), want) {
					t.Errorf("mistake %d is %q, want it to contain %q", i, got[i], want)
				}
			}
		})
	}
}

// mistakes takes Parse's error apart, and checks that each part has a remedy.
func mistakes(t *testing.T, err error) []error {
	t.Helper()
	var joined interface{ Unwrap() []error }
	if !errors.As(err, &joined) {
		t.Fatalf("got %v, want joined errors", err)
	}
	for _, part := range joined.Unwrap() {
		var explained interface{ Explain() (what, fix string) }
		if !errors.As(part, &explained) {
			t.Fatalf("%q does not explain itself", part)
		}
		if what, fix := explained.Explain(); what == "" || fix == "" {
			t.Errorf("%q lacks a cause or a remedy", part)
		}
	}
	return joined.Unwrap()
}
