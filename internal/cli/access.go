package cli

import (
	"net/url"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var auditTable = table.Of[api.AuditEntry]{
	Empty: "No entries.", Header: []string{"at", "result", "caller", "action", "target", "team", "detail"},
	Row: func(entry api.AuditEntry) []any {
		return []any{entry.At, entry.Result, entry.Caller, entry.Action, entry.Target, entry.Team, entry.Detail}
	},
}

func (a *app) accessCommand() *cobra.Command {
	var question api.Question
	check := &cobra.Command{
		Use: "check PERMISSION", Short: "Print the grant that allows a permission, or what is missing",
		Long: "It takes either spelling of a permission, and exits with 0 if it is allowed and 1 if not.",
		Example: `plenum access check dag.airflow.dagRun.create --user analyst --dag-id report
plenum access check Pools.can_edit --user analyst --team-name team_a`,
		RunE: func(command *cobra.Command, args []string) error {
			question.Permission = args[0]
			answer, err := call[api.Answer](command.Context(), a, post("/access/check", question))
			if err == nil {
				err = a.sayOrEncode(answer, describeAnswer(answer))
			}
			if err == nil && !answer.Allowed {
				return errSaid
			}
			return err
		},
	}
	nameFlag(check, &question.User, "user", "the `USER` to ask about (default yourself)", a.usernames())
	a.dagFlag(check, &question.DagID, "the `ID` of the Dag that it is used on")
	a.teamFlag(check, &question.TeamName, "the `TEAM` that owns the resource, if that is no Dag")
	a.outputFlag(check)
	return group("access", "Ask who may do what", check)
}

func describeAnswer(answer api.Answer) []string {
	lines := []string{"denied"}
	if answer.Allowed {
		lines[0] = "allowed"
	}
	for _, grant := range answer.Grants {
		lines = append(lines, "  has "+grant)
	}
	for _, permission := range answer.Missing {
		lines = append(lines, "  is missing "+permission)
	}
	return lines
}

func (a *app) auditCommand() *cobra.Command {
	var caller string
	list := &cobra.Command{Use: "list", Short: "List changes and refusals, the newest first", Example: "plenum audit list --caller user:analyst"}
	nameFlag(list, &caller, "caller", "only those of this `CALLER`, such as user:analyst or token:admin", cobra.NoFileCompletions)
	limit := limitFlag(list, 100)
	a.outputFlag(list)
	list.RunE = func(command *cobra.Command, _ []string) error {
		return auditTable.Write(a.stdout, a.format, pages[api.AuditEntry](command.Context(), a, "/audit", url.Values{"caller": {caller}}, *limit))
	}
	return group("audit", "See who changed what, and who was refused", list)
}
