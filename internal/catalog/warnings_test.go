package catalog_test

import (
	"testing"

	"github.com/plenum-dispatch/plenum/internal/catalog"
)

func TestWarningsTellOfAnUnchangedGrantThatLosesItsDag(t *testing.T) {
	const binding = `bindings: [{role: Dag Viewer, team: team_a, dag_id: report}]`
	current := build(t, example, binding)
	next := after(t, current, pruned("dags: [{dag_id: etl}]\n"+binding))
	wantEqual(t, replacedLists(current, next), []string{"Dags"})
	wantEqual(t, catalog.Warnings(current, next), []string{
		`there is a binding of Dag role "Dag Viewer" for team team_a on Dag "report", ` +
			`but Dag "report" does not exist; it will apply to whichever Dag takes that id`,
	})
}
