package server_test

import (
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

func TestAStartWithoutItsConfigurationDropsNoExecutorInUse(t *testing.T) {
	const catalog = "teams: [{name: team_a}, {name: team_b}]\nbundles: [{name: a, team_name: team_a}]\ndags: [{dag_id: a, bundle_name: a}]"
	for name, use := range map[string]func(*rig.Rig){
		"a task":   func(r *rig.Rig) { r.SendTasks(events.Task{DagID: "a", RunID: "r", TaskID: "t"}) },
		"a worker": func(r *rig.Rig) { r.Work(worker.Config{Team: "team_a"}, rig.Succeed) },
		"nothing":  nil,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first := rig.Start(t, rig.Setup{Config: teamExecutors, Catalog: catalog})
			if use != nil {
				use(first)
			}
			must(t, first.Stop())

			again := first.Setup
			if again.NoConfigFile = true; use != nil {
				wantRefusedStart(t, again, "the LocalExecutor of team team_a has tasks or workers")
				again.Environ = []string{"AIRFLOW__CORE__EXECUTOR=LocalExecutor"}
			}
			log := &recorded{TB: t}
			second := rig.Start(log, again)
			log.logged("executor=LocalExecutor team=team_a", true)
			if audit := wantGet(t, second.URL+api.Prefix+"/audit", second.AdminToken, 200); !strings.Contains(audit, "drop the LocalExecutor of team team_a") {
				t.Errorf("the audit log is %s", audit)
			}
		})
	}
}
