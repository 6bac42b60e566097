package cli

import (
	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/bootstrap"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/table"
	"github.com/plenum-dispatch/plenum/router"
)

var teamTable = table.Of[router.Team]{
	Empty: "No teams.", Header: []string{"name", "weight", "max_slots", "is_paused"},
	Row: func(team router.Team) []any { return []any{team.Name, team.Weight, team.MaxSlots, team.IsPaused} },
}

var bundleTable = table.Of[router.Bundle]{
	Empty: "No bundles.", Header: []string{"name", "team_name"},
	Row: func(bundle router.Bundle) []any { return []any{bundle.Name, bundle.Team} },
}

func (a *app) teamsCommand() *cobra.Command {
	names := firstArgument(a.teamNames())
	return group("teams", "Manage teams",
		&cobra.Command{
			Use: "create NAME", Short: "Create a team", Example: "plenum teams create team_a",
			Long: "A name has 3 to 50 letters, digits, - or _. Weights and caps are set in the catalog.",
			RunE: func(command *cobra.Command, args []string) error {
				return a.change(command.Context(), post("/teams", api.NewTeam{Name: args[0]}))
			},
		},
		listCommand(a, "teams", "List teams", teamTable),
		a.askBeforeDeleting(&cobra.Command{
			Use: "delete NAME", Short: "Delete a team that owns nothing", Example: "plenum teams delete team_a --yes",
			ValidArgsFunction: names, RunE: a.deleteEach("teams"),
		}, "team"),
		&cobra.Command{
			Use: "sync", Short: "Create the teams and bundles that dag_bundle_config_list names", Example: "plenum teams sync --config airflow.cfg",
			Long: "The list is that of the configuration here, if it has one, and else the one that the server started with.",
			RunE: a.syncTeams,
		},
		&cobra.Command{
			Use: "pause NAME", Short: "Keep a team's tasks waiting; those that run go on", Example: "plenum teams pause team_a",
			ValidArgsFunction: names, RunE: a.setPaused("teams", true),
		},
		&cobra.Command{
			Use: "resume NAME", Aliases: []string{"unpause"}, Short: "Let a paused team's tasks start", Example: "plenum teams resume team_a",
			ValidArgsFunction: names, RunE: a.setPaused("teams", false),
		},
	)
}

func (a *app) bundlesCommand() *cobra.Command {
	return group("bundles", "See the bundles, which give Dags their teams", listCommand(a, "bundles", "List bundles", bundleTable))
}

func (a *app) syncTeams(command *cobra.Command, _ []string) error {
	loaded, err := a.sources.Config()
	if err != nil {
		return err
	}
	bundles, problems := loaded.Bundles()
	if err := a.heed(problems); err != nil {
		return err
	}
	sync := api.TeamsSync{Bundles: bootstrap.Bundles(config.Settings{Bundles: bundles})}
	return a.change(command.Context(), post("/teams/sync", sync))
}

func (a *app) setPaused(plural string, paused bool) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		return a.change(command.Context(), patch(apiclient.Path(plural, args[0]), api.Pause{IsPaused: paused}))
	}
}

// deleteEach deletes what the arguments name, and stops at the first refusal.
func (a *app) deleteEach(plural string) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, names []string) error {
		for _, name := range names {
			if err := a.change(command.Context(), remove(apiclient.Path(plural, name))); err != nil {
				return err
			}
		}
		return nil
	}
}
