package console_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

const busyConfig = `
[core]
executor = shared:LocalExecutor;ml_platform=LocalExecutor;finance=LocalExecutor
parallelism = 32
`

const busyCatalog = `
teams: [{name: analytics, weight: 3}, {name: finance, weight: 2, max_slots: 12}, {name: growth}, {name: ml_platform, weight: 2}]
bundles:
  - {name: analytics_dags, team_name: analytics}
  - {name: finance_dags, team_name: finance}
  - {name: growth_dags, team_name: growth}
  - {name: ml_dags, team_name: ml_platform}
  - {name: platform_dags}
pools:
  - {name: warehouse, slots: 16, description: Connections to the warehouse}
  - {name: dbt, slots: 4, team_name: analytics}
  - {name: gpu, slots: 4, team_name: ml_platform}
dags:
  - {dag_id: orders_etl, bundle_name: analytics_dags, tags: [published, hourly], access_control: {Viewer: [can_read]}}
  - {dag_id: customers_etl, bundle_name: analytics_dags, tags: [published, pii]}
  - {dag_id: sales_marts, bundle_name: analytics_dags, tags: [dbt], schedule: {all: [{name: orders, uri: "s3://lake/orders"}, {name: customers, uri: "s3://lake/customers"}]}}
  - {dag_id: revenue_report, bundle_name: finance_dags, tags: [sox], schedule: {name: orders, allow_producer_teams: [analytics]}}
  - {dag_id: close_books, bundle_name: finance_dags, tags: [sox], is_paused: true, schedule: {name: exchange_rates}}
  - {dag_id: campaign_sync, bundle_name: growth_dags, schedule: {name: customers}}
  - {dag_id: train_ranker, bundle_name: ml_dags, tags: [gpu], schedule: {name: orders}}
  - {dag_id: score_users, bundle_name: ml_dags, schedule: {name: ranker_model}}
  - {dag_id: fetch_rates, bundle_name: platform_dags}
roles:
  - {name: Dag operator, scope: dag, permissions: [dag.airflow.dag.get, dag.airflow.dag.update, dag.airflow.dagRun.get, dag.airflow.dagRun.create]}
  - {name: Auditor, permissions: [Audit Logs.can_read, All Audit Logs.can_read, Users.can_read, Roles.can_read, Bindings.can_read]}
users:
  - {username: platform_admin, email: platform@example.com, roles: [Admin]}
  - {username: analytics_op, email: analytics@example.com, roles: [Op], teams: [analytics]}
  - {username: finance_viewer, email: finance@example.com, roles: [Viewer], teams: [finance]}
  - {username: growth_member, roles: [Public], teams: [growth]}
  - {username: auditor, roles: [Auditor]}
  - {username: contractor}
  - {username: newcomer}
bindings:
  - {role: Dag Viewer, team: finance, dag_tag: published, dag_team: analytics}
  - {role: Dag operator, user: finance_viewer, dag_id: orders_etl}
  - {role: Dag Author, user: contractor, dag_id: orders_etl}
`

// startBusy starts an installation in mid-afternoon: teams contend for a pool, one
// has no worker, and there is a task in every state.
func startBusy(t *testing.T) site {
	t.Helper()
	t.Parallel()
	s := site{rig.Start(t, rig.Setup{Config: busyConfig, Catalog: busyCatalog}), t}
	handle := func(ctx context.Context, task events.Dispatch) error {
		switch task.ID {
		case "succeeds":
			return nil
		case "fails":
			return errors.New("exit status 1: relation \"staging.orders\" does not exist")
		}
		<-ctx.Done()
		return context.Cause(ctx)
	}
	s.Work(worker.Config{Name: "shared-worker-0", Concurrency: 16}, handle)
	s.Work(worker.Config{Name: "shared-worker-1", Concurrency: 16}, handle)
	s.Work(worker.Config{Name: "gpu-node-0", Team: "ml_platform", Concurrency: 4}, handle)

	const runID = "scheduled__2026-03-02T14:00:00+00:00"
	one := func(dagID, id, taskID, pool string) events.Task {
		return events.Task{DagID: dagID, ID: id, RunID: runID, TaskID: taskID, Pool: pool, Payload: []byte(`{"command": ["run", "` + taskID + `"]}`)}
	}
	s.SendTasks(one("orders_etl", "succeeds", "extract", ""), one("orders_etl", "fails", "validate", ""))
	s.Await("succeeds", events.Success)
	s.Await("fails", events.Failed)
	for _, batch := range []struct {
		dagID, taskID, pool string
		count               int
	}{
		{"orders_etl", "load_partition", "warehouse", 40}, {"campaign_sync", "export_segment", "warehouse", 6},
		{"train_ranker", "fit_fold", "gpu", 5}, {"revenue_report", "render", "", 3}, {"fetch_rates", "download", "", 1},
	} {
		tasks := make([]events.Task, batch.count)
		for i := range tasks {
			tasks[i] = one(batch.dagID, fmt.Sprint(batch.dagID, "-", i), batch.taskID, batch.pool)
			tasks[i].MapIndex = &i
		}
		s.SendTasks(tasks...)
	}
	s.SendTasks(one("campaign_sync", "borrows", "embed", "gpu"), one("legacy_export", "unknown", "dump", ""))
	s.Send(events.TaskSubject, `{"dag_id": "orders_etl", "run_id": 7}`)
	rig.Call[api.Cancelled](s.Rig, http.MethodPost, "/tasks/cancel", nil, api.Operation{ID: "campaign_sync-5"})
	s.Await("train_ranker-0", events.Running)

	for i, produced := range []string{"orders_etl orders", "customers_etl customers", "fetch_rates exchange_rates", "orders_etl orders_audit"} {
		dagID, asset, _ := strings.Cut(produced, " ")
		s.Send(events.AssetSubject, fmt.Sprintf(`{"id": "%d", "asset": {"name": %q}, "producer": {"dag_id": %q}}`, i, asset, dagID))
	}
	for path, body := range map[string]string{
		"/variables":   `{"key": "analytics_region", "value": "a secret value", "team_name": "analytics", "description": "Where the lake is"}`,
		"/connections": `{"key": "warehouse_rw", "value": "postgres://etl:a-secret-password@warehouse/marts", "team_name": "analytics"}`,
	} {
		rig.Call[any](s.Rig, http.MethodPost, path, nil, json.RawMessage(body))
	}
	s.Token(api.NewToken{Name: "ci", Kind: access.RoleToken, Role: access.ViewerRole, Team: "analytics", ExpiresAt: new(time.Now().AddDate(0, 3, 0))})
	s.Token(api.NewToken{Name: "gpu-workers", Kind: access.WorkerToken, Team: "ml_platform"})
	return s
}
