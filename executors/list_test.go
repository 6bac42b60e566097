package executors_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

func TestLookup(t *testing.T) {
	const aliased = "global_celery_exec:CeleryExecutor;team_a=team_celery_exec:CeleryExecutor;team_b=u:LocalExecutor"
	global, own := entry("", "global_celery_exec", celery), entry("team_a", "team_celery_exec", celery)
	var none executors.Executor

	tests := map[string]struct {
		list string
		team events.Team
		name string
		want executors.Executor
	}{
		"team's default":             {aliased, "team_a", "", own},
		"team's alias":               {aliased, "team_a", "team_celery_exec", own},
		"class name prefers own":     {aliased, "team_a", "CeleryExecutor", own},
		"module path prefers own":    {aliased, "team_a", celery, own},
		"global alias":               {aliased, "team_a", "global_celery_exec", global},
		"another team's alias":       {aliased, "team_a", "u", none},
		"another team's class":       {aliased, "team_a", "LocalExecutor", none},
		"team without executors":     {aliased, "team_c", "", global},
		"global default":             {aliased, "", "", global},
		"global task, team's alias":  {aliased, "", "team_celery_exec", none},
		"case matters":               {aliased, "team_a", "celeryexecutor", none},
		"part of a class name":       {aliased, "team_a", "Executor", none},
		"alias beats class name":     {"a.X,X:b.Y,c.X", "", "X", entry("", "X", "b.Y")},
		"last of one class name":     {"a.X,b.X", "", "X", entry("", "", "b.X")},
		"own class beats global one": {"X:a.Y;team_a=b.X", "team_a", "X", entry("team_a", "", "b.X")},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			got, found := mustParse(t, tt.list).Lookup(tt.team, tt.name)
			if got != tt.want || found != (tt.want != none) {
				t.Errorf("got %v, %t; want %v", got, found, tt.want)
			}
		})
	}
}

func TestLookupDoesNotAllocate(t *testing.T) {
	list := mustParse(t, "g:LocalExecutor;team_a=t:CeleryExecutor")
	for _, name := range []string{"", "t", "LocalExecutor", local, "unknown"} {
		if n := testing.AllocsPerRun(100, func() { list.Lookup("team_a", name) }); n != 0 {
			t.Errorf("Lookup(%q) allocates %v times", name, n)
		}
	}
}

func TestGlobalAndTeams(t *testing.T) {
	list := mustParse(t, "a.A,a.B;team_b=a.A,a.B;team_a=a.A")
	before := slices.Clone(list)
	if got := list.Global(); !slices.Equal(got, before[:2]) {
		t.Errorf("Global() = %v", got)
	}
	if got := list.Teams(); !slices.Equal(got, []events.Team{"team_b", "team_a"}) {
		t.Errorf("Teams() = %v", got)
	}
	if !slices.Equal(list, before) {
		t.Errorf("the list changed to %v", list)
	}
}

func TestExecutorJSON(t *testing.T) {
	got, err := json.Marshal(entry("", "x", "a.B"))
	if want := `{"team":null,"alias":"x","module_path":"a.B"}`; err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func ExampleList_Lookup() {
	list, err := executors.Parse("shared:LocalExecutor;team_a=my_package.BatchExecutor")
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, name := range []string{"", "LocalExecutor"} {
		executor, _ := list.Lookup("team_a", name)
		fmt.Println(executor.Name(), "of", executor.Team.Token())
	}
	// Output:
	// BatchExecutor of team_a
	// shared of _global
}
