package cli

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/table"
	"github.com/plenum-dispatch/plenum/router"
)

var poolTable = table.Of[api.PoolUse]{
	Empty: "No pools.", Header: []string{"name", "slots", "occupied_slots", "team_name", "description"},
	Row: func(pool api.PoolUse) []any {
		return []any{pool.Name, pool.Slots, pool.OccupiedSlots, pool.Team, pool.Description}
	},
}

func (a *app) poolsCommand() *cobra.Command {
	return group("pools", "Manage pools of slots",
		a.setPoolCommand(), a.getPoolCommand(), listCommand(a, "pools", "List pools, and how many of their slots are held", poolTable),
		&cobra.Command{
			Use: "delete NAME", Short: "Delete a pool, and reject the tasks that wait for it", Example: "plenum pools delete warehouse",
			ValidArgsFunction: firstArgument(a.poolNames()), RunE: a.deleteEach("pools"),
		},
	)
}

func (a *app) setPoolCommand() *cobra.Command {
	var teamName string
	command := &cobra.Command{
		Use: "set NAME SLOTS [DESCRIPTION]", Short: "Create or change a pool",
		Long: "-1 slots is unlimited, and 0 closes the pool. A description or a team that is left out stays as it is.",
		Example: `plenum pools set warehouse 8 "Connections to the warehouse" --team-name team_a
plenum pools set default_pool -1`,
		ValidArgsFunction: firstArgument(a.poolNames()),
		RunE: func(command *cobra.Command, args []string) error {
			slots, err := strconv.Atoi(args[1])
			if err != nil || slots < router.Unlimited {
				return usage("SLOTS must be a whole number, or -1 for unlimited, not %q", args[1])
			}
			settings := api.PoolSettings{Slots: slots}
			if len(args) > 2 {
				settings.Description = &args[2]
			}
			if teamName != "" {
				settings.TeamName = &teamName
			}
			return a.change(command.Context(), put(apiclient.Path("pools", args[0]), settings))
		},
	}
	a.teamFlag(command, &teamName, "the `TEAM` that alone may use it, or _global for every team")
	return command
}

func (a *app) getPoolCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "get NAME", Short: "Show one pool", Example: "plenum pools get warehouse",
		ValidArgsFunction: firstArgument(a.poolNames()),
		RunE: func(command *cobra.Command, args []string) error {
			pools, err := fetch[api.PoolUse](command.Context(), a, "/pools", nil)
			if err != nil {
				return err
			}
			at := slices.IndexFunc(pools, func(pool api.PoolUse) bool { return pool.Name == args[0] })
			if at < 0 {
				return fmt.Errorf("pool %q does not exist", args[0])
			}
			return poolTable.Write(a.stdout, a.format, table.Items(pools[at]))
		},
	}
	a.outputFlag(command)
	return command
}
