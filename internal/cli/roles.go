package cli

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var roleTable = table.Of[access.Role]{
	Empty: "No roles.", Header: []string{"name", "scope", "permissions"},
	Row: func(role access.Role) []any { return []any{role.Name, role.Scope, len(role.Permissions)} },
}

func (a *app) rolesCommand() *cobra.Command {
	return group("roles", "Manage roles and their permissions",
		a.createRolesCommand(), a.addPermissionsCommand(), a.deletePermissionsCommand(), a.listRolesCommand(),
		&cobra.Command{
			Use: "delete ROLE...", Short: "Delete roles that nobody holds", Example: "plenum roles delete Deployer",
			ValidArgsFunction: a.roleNames(), RunE: a.deleteEach("roles"),
		},
		a.importPolicyCommand("roles", "A role that exists is left as it is."), a.exportPolicyCommand("roles", false),
	)
}

func (a *app) createRolesCommand() *cobra.Command {
	var roles api.NewRoles
	command := &cobra.Command{
		Use: "create ROLE...", Short: "Create roles",
		Example: `plenum roles create Deployer --copy-from Viewer
plenum roles create "Dag operator" --scope dag`,
		RunE: func(command *cobra.Command, names []string) error {
			roles.Names = names
			return a.change(command.Context(), post("/roles", roles))
		},
	}
	choiceFlag(command, (*access.Scope)(&roles.Scope), "scope", "", "the `SCOPE`, by default that of --copy-from or else deployment", access.DeploymentScope, access.DagScope)
	nameFlag(command, &roles.CopyFrom, "copy-from", "the `ROLE` whose permissions to start with", a.roleNames())
	return command
}

func (a *app) listRolesCommand() *cobra.Command {
	var byResource bool
	command := &cobra.Command{
		Use: "list", Short: "List roles", Example: "plenum roles list --permission",
		RunE: func(command *cobra.Command, _ []string) error {
			if !byResource {
				return printList(command.Context(), a, "/roles", nil, roleTable)
			}
			roles, err := fetch[access.Role](command.Context(), a, "/roles", nil)
			if err != nil {
				return err
			}
			return grantTable.Write(a.stdout, a.format, table.Items(grantsOf(roles)...))
		},
	}
	command.Flags().BoolVarP(&byResource, "permission", "p", false, "list what each role may do to each resource")
	a.outputFlag(command)
	return command
}

func (a *app) importPolicyCommand(plural, long string) *cobra.Command {
	return &cobra.Command{
		Use: "import FILE", Short: fmt.Sprintf("Import what export or airflow %s export writes", plural), Long: long,
		Example: fmt.Sprintf("plenum %s import %[1]s.json", plural),
		RunE: func(command *cobra.Command, args []string) error {
			return a.importFile(command.Context(), plural, args[0], nil)
		},
	}
}

// exportPolicyCommand indents what Airflow's command of the same name does.
func (a *app) exportPolicyCommand(plural string, pretty bool) *cobra.Command {
	command := &cobra.Command{
		Use: "export FILE", Short: fmt.Sprintf("Write the %s in Airflow's format, or with - print them", plural),
		Example: fmt.Sprintf("plenum %s export %[1]s.json", plural),
		RunE: func(command *cobra.Command, args []string) error {
			exported, err := call[json.RawMessage](command.Context(), a, get("/export/"+plural, nil))
			if err != nil {
				return err
			}
			var content bytes.Buffer
			if pretty {
				err = json.Indent(&content, exported, "", "    ")
			} else {
				err = json.Compact(&content, exported)
			}
			if err != nil {
				return err
			}
			return a.export(args[0], "the "+plural, append(content.Bytes(), '\n'))
		},
	}
	if !pretty {
		command.Flags().BoolVarP(&pretty, "pretty", "p", false, "indent the JSON")
	}
	return command
}
