package cli

import (
	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/secrets"
	"github.com/plenum-dispatch/plenum/internal/table"
)

// listedConnection is an [api.StoredSecret] under Airflow's name for its key.
type listedConnection struct {
	Key         string      `json:"conn_id"`
	Team        events.Team `json:"team_name"`
	Description string      `json:"description"`
}

var connectionsTable = table.Of[listedConnection]{
	Empty: "No connections.", Header: []string{"conn_id", "team_name", "description"},
	Row: func(listed listedConnection) []any { return []any{listed.Key, listed.Team, listed.Description} },
}

// shownConnection is a connection as airflow connections get shows it.
type shownConnection struct {
	secrets.Conn
	URI string `json:"get_uri"`
}

var connectionTable = table.Of[shownConnection]{
	Header: []string{"conn_id", "conn_type", "host", "login", "password", "schema", "port", "extra", "get_uri"},
	Row: func(c shownConnection) []any {
		return []any{c.ID, c.Type, c.Host, c.Login, c.Password, c.Schema, c.Port, c.Extra, c.URI}
	},
}

func (a *app) connectionsCommand() *cobra.Command {
	v := vault{app: a, noun: "connection", plural: "connections", argument: "ID", example: "warehouse"}
	var overwrite bool
	imports := v.importCommand(func() string {
		if overwrite {
			return "overwrite"
		}
		return "skip"
	})
	imports.Flags().BoolVar(&overwrite, "overwrite", false, "replace connections that exist, which are otherwise skipped")
	list := v.listCommand(func(stored []api.StoredSecret) error {
		listed := make([]listedConnection, len(stored))
		for i, secret := range stored {
			listed[i] = listedConnection(secret)
		}
		return connectionsTable.Write(a.stdout, a.format, table.Items(listed...))
	})
	return group("connections", "Manage connections", v.addConnectionCommand(), v.getConnectionCommand(), list, v.deleteCommand(), imports, v.exportCommand())
}

func (v vault) getConnectionCommand() *cobra.Command {
	var teamName string
	command := &cobra.Command{
		Use: "get ID", Short: "Print a connection, password included, as a team's task gets it", Long: resolveHelp,
		Example: "plenum connections get warehouse --team-name team_a -o json", ValidArgsFunction: v.keys(),
		RunE: func(command *cobra.Command, args []string) error {
			resolved, err := v.resolve(command.Context(), args[0], teamName)
			if err != nil {
				return err
			}
			conn, err := secrets.ParseConn(resolved.Value)
			if err != nil {
				return err
			}
			conn.ID, conn.Description = resolved.Key, resolved.Description
			return connectionTable.Write(v.stdout, v.format, table.Items(shownConnection{conn, conn.URI()}))
		},
	}
	v.teamFlag(command, &teamName, "the `TEAM` whose task to resolve it for")
	v.outputFlag(command)
	return command
}
