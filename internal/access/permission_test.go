package access_test

import (
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
)

func TestParsePermission(t *testing.T) {
	for text, want := range map[string]access.Permission{
		"DAG Runs.can_create":            {Resource: access.DagRuns, Action: access.Create},
		"dag.airflow.dagRun.create":      {Resource: access.DagRuns, Action: access.Create},
		"dag.airflow.dag.update":         {Resource: access.Dags, Action: access.Edit},
		"dag.airflow.taskLog.get":        {Resource: "Task Logs", Action: access.Read},
		"DAG:sales.eu.can_read":          {Resource: access.Dags, Action: access.Read, DagID: "sales.eu"},
		"DAG:DAGs.can_read":              {Resource: access.Dags, Action: access.Read, DagID: "DAGs"},
		"DAG Run:DAG:etl.can_delete":     {Resource: access.DagRuns, Action: access.Delete, DagID: "DAG:etl"},
		"DAG:dag.airflow.dag.can_delete": {Resource: access.Dags, Action: access.Delete, DagID: "dag.airflow.dag"},
	} {
		wantEqual(t, parse(t, text), want)
	}
}

func TestParsePermissionSaysWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"":                     "write Resource.action",
		"DAGs.read":            `"read" is not an action`,
		"Dag.can_read":         `did you mean "DAGs"?`,
		"Widgets.can_read":     `"Widgets" is not a resource`,
		"DAG:.can_read":        `the Dag id in "DAG:"`,
		"dag.airflow.pool.get": "THING is one of auditLog, dag,",
		"dag.airflow.dag.edit": "get, create, update or delete",
	} {
		if _, err := access.ParsePermission(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want one with %q", text, err, want)
		}
	}
}

func FuzzParsePermission(f *testing.F) {
	for _, seed := range []string{"DAGs.can_read", "DAG:a.b.can_edit", "DAG Run:etl.menu_access", "dag.airflow.taskLog.get", "dag.airflow..", "."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		permission, err := access.ParsePermission(text)
		if err != nil {
			wantEqual(t, permission, access.Permission{})
			return
		}
		fab, astro := access.DeploymentScope.Spell(permission), access.DagScope.Spell(permission)
		if text != fab && text != astro {
			t.Errorf("%q is a third spelling, beside %q and %q", text, fab, astro)
		}
		wantEqual(t, parse(t, fab), permission)
		wantEqual(t, parse(t, astro), permission)
	})
}
