package cli

import (
	"net/url"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var dagTable = table.Of[api.OwnedDag]{
	Empty: "No Dags.", Header: []string{"dag_id", "bundle_name", "team", "is_paused", "tags", "assets"},
	Row: func(dag api.OwnedDag) []any {
		var assets []string
		for scheduled := range dag.Schedule.Assets() {
			assets = append(assets, scheduled.String())
		}
		return []any{dag.ID, dag.Bundle, dag.Team, dag.IsPaused, dag.Tags, assets}
	},
}

var runTable = table.Of[api.RequestedRun]{
	Empty: "No runs.", Header: []string{"dag_id", "run_id", "team", "events", "requested_at"},
	Row: func(run api.RequestedRun) []any {
		return []any{run.DagID, run.RunID, run.Team, len(run.Events), run.RequestedAt}
	},
}

func (a *app) dagsCommand() *cobra.Command {
	ids := firstArgument(a.dagIDs())
	return group("dags", "Manage Dags",
		listCommand(a, "dags", "List Dags", dagTable),
		&cobra.Command{
			Use: "pause ID", Short: "Keep asset events from a Dag; its tasks still run", Example: "plenum dags pause report",
			ValidArgsFunction: ids, RunE: a.setPaused("dags", true),
		},
		&cobra.Command{
			Use: "unpause ID", Aliases: []string{"resume"}, Short: "Let asset events start a Dag again", Example: "plenum dags unpause report",
			ValidArgsFunction: ids, RunE: a.setPaused("dags", false),
		},
		a.askBeforeDeleting(&cobra.Command{
			Use: "delete ID", Short: "Delete a Dag and its grants, and reject its waiting tasks", Example: "plenum dags delete report --yes",
			ValidArgsFunction: ids, RunE: a.deleteEach("dags"),
		}, "Dag"),
	)
}

func (a *app) runsCommand() *cobra.Command {
	var dagID string
	list := &cobra.Command{Use: "list", Short: "List the runs requested, the newest first", Example: "plenum runs list --dag-id report"}
	a.dagFlag(list, &dagID, "only those of the Dag with this `ID`")
	limit := limitFlag(list, 100)
	a.outputFlag(list)
	list.RunE = func(command *cobra.Command, _ []string) error {
		return runTable.Write(a.stdout, a.format, pages[api.RequestedRun](command.Context(), a, "/runs", url.Values{"dag_id": {dagID}}, *limit))
	}
	return group("runs", "See the Dag runs that asset events have requested", list)
}
