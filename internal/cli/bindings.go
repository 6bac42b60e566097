package cli

import (
	"net/url"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var bindingTable = table.Of[access.Binding]{
	Empty: "No bindings.", Header: []string{"role", "user", "team", "token", "dag_id", "dag_tag", "dag_team"},
	Row: func(binding access.Binding) []any {
		return []any{binding.Role, binding.User, binding.Team, binding.Token, binding.DagID, binding.DagTag, binding.DagTeam}
	},
}

func (a *app) bindingsCommand() *cobra.Command {
	return group("bindings", "Bind Dag roles to users, teams and tokens",
		a.changeBinding("/bindings", &cobra.Command{
			Use: "add", Short: "Bind a Dag role, on one Dag or on all that have a tag",
			Long: "A tag covers future Dags too. Without --dag-team, any team can share a Dag by giving it the tag.",
			Example: `plenum bindings add --role "Dag Viewer" --team-name team_b --dag-tag team:analytics --dag-team team_a
plenum bindings add --role "Dag Author" --user analyst --dag-id report`,
		}),
		a.changeBinding("/bindings/remove", &cobra.Command{
			Use: "remove", Short: "Remove the binding that is the same in every flag",
			Example: `plenum bindings remove --role "Dag Author" --user analyst --dag-id report`,
		}),
		a.listBindingsCommand(),
	)
}

func (a *app) changeBinding(path string, command *cobra.Command) *cobra.Command {
	var binding access.Binding
	nameFlag(command, &binding.Role, "role", "the Dag `ROLE`", a.roleNames())
	nameFlag(command, &binding.User, "user", "the `USER` who holds it", a.usernames())
	nameFlag(command, &binding.Team, teamFlagName, "or the `TEAM` whose members do", a.teamNames())
	nameFlag(command, &binding.Token, "token-name", "or the `NAME` of the token that does", a.tokenNames())
	a.dagFlag(command, &binding.DagID, "the `ID` of the Dag that it is on")
	nameFlag(command, &binding.DagTag, "dag-tag", "or the `TAG` of the Dags that it is on", cobra.NoFileCompletions)
	nameFlag(command, &binding.DagTeam, "dag-team", "confine it to this `TEAM`'s Dags", a.teamNames())
	require(command, "role")
	exactlyOne(command, "user", teamFlagName, "token-name")
	exactlyOne(command, "dag-id", "dag-tag")
	command.RunE = func(command *cobra.Command, _ []string) error {
		return a.change(command.Context(), post(path, binding))
	}
	return command
}

func (a *app) listBindingsCommand() *cobra.Command {
	var user, teamName, dagID string
	command := &cobra.Command{
		Use: "list", Short: "List bindings",
		Example: `plenum bindings list --user analyst
plenum bindings list --dag-id etl`,
		RunE: func(command *cobra.Command, _ []string) error {
			return printList(command.Context(), a, "/bindings", url.Values{"user": {user}, "team_name": {teamName}, "dag_id": {dagID}}, bindingTable)
		},
	}
	nameFlag(command, &user, "user", "only those that reach this `USER`, through their teams too", a.usernames())
	a.teamFlag(command, &teamName, "only those that this `TEAM` holds")
	a.dagFlag(command, &dagID, "only those that cover the Dag with this `ID`, by its tags too")
	a.outputFlag(command)
	return command
}
