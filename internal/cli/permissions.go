package cli

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/table"
)

// grant is a row of airflow roles list --permission.
type grant struct {
	Role     string `json:"name"`
	Resource string `json:"resource"`
	// Actions has commas between them.
	Actions string `json:"action"`
}

var grantTable = table.Of[grant]{
	Empty: "No permissions.", Header: []string{"name", "resource", "action"},
	Row: func(row grant) []any { return []any{row.Role, row.Resource, row.Actions} },
}

func grantsOf(roles []access.Role) (grants []grant) {
	for _, role := range roles {
		actions := map[string][]string{}
		for _, permission := range role.Permissions {
			resource, action := splitPermission(permission)
			actions[resource] = append(actions[resource], action)
		}
		for _, resource := range slices.Sorted(maps.Keys(actions)) {
			grants = append(grants, grant{role.Name, resource, strings.Join(actions[resource], ",")})
		}
	}
	return grants
}

// splitPermission cuts at the last dot, since a Dag id may hold some and an action never does.
func splitPermission(permission string) (resource, action string) {
	dot := strings.LastIndexByte(permission, '.')
	return permission[:max(dot, 0)], permission[dot+1:]
}

// permissionFlags name permissions as Airflow does, by resources and actions, or whole.
type permissionFlags struct {
	resources, actions, whole []string
}

func (p *permissionFlags) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.StringArrayVarP(&p.resources, "resource", "r", nil, "each `RESOURCE`, such as DAGs or DAG:etl")
	flags.StringArrayVarP(&p.actions, "action", "a", nil, "each `ACTION` on them, such as can_read")
	flags.StringArrayVarP(&p.whole, "permission", "p", nil, "each whole `PERMISSION`, such as DAGs.can_read or dag.airflow.dagRun.get")
	for _, name := range []string{"resource", "action", "permission"} {
		must(flags.SetAnnotation(name, manyValues, []string{}))
	}
	completeFlag(command, "action", cobra.FixedCompletions([]string{
		string(access.Read), string(access.Create), string(access.Edit), string(access.Delete), string(access.Menu),
	}, cobra.ShellCompDirectiveNoFileComp))
	command.PreRunE = func(*cobra.Command, []string) error {
		if len(p.resources) == 0 && (len(p.actions) > 0 || len(p.whole) == 0) {
			return usage("give --resource and --action, or --permission")
		}
		return nil
	}
}

func (p *permissionFlags) named() []string {
	permissions := slices.Clone(p.whole)
	for _, resource := range p.resources {
		for _, action := range p.actions {
			permissions = append(permissions, resource+"."+action)
		}
	}
	return permissions
}

func (a *app) addPermissionsCommand() *cobra.Command {
	var flags permissionFlags
	command := &cobra.Command{
		Use: "add-perms ROLE...", Short: "Give roles permissions",
		Long: "As in Airflow, each flag takes all the words up to the next, so the roles come first.",
		Example: `plenum roles add-perms Deployer -r DAG:etl -a can_read can_edit
plenum roles add-perms "Dag operator" -p dag.airflow.dag.get dag.airflow.dagRun.get`,
		ValidArgsFunction: a.roleNames(),
		RunE: func(command *cobra.Command, roles []string) error {
			if len(flags.resources) > 0 && len(flags.actions) == 0 {
				return usage("give --action with --resource")
			}
			return a.changeRoles(command.Context(), roles, api.PermissionChange{Add: flags.named()})
		},
	}
	flags.addTo(command)
	return command
}

func (a *app) deletePermissionsCommand() *cobra.Command {
	var flags permissionFlags
	command := &cobra.Command{
		Use: "del-perms ROLE...", Short: "Take permissions from roles",
		Long:              "Without --action it takes every action on the resources.",
		Example:           "plenum roles del-perms Deployer -r DAG:etl -a can_edit",
		ValidArgsFunction: a.roleNames(),
		RunE: func(command *cobra.Command, roles []string) error {
			change := api.PermissionChange{Remove: flags.named()}
			if len(flags.actions) == 0 {
				change.Remove = append(change.Remove, everyAction(flags.resources)...)
			}
			return a.changeRoles(command.Context(), roles, change)
		},
	}
	flags.addTo(command)
	return command
}

// everyAction may name what a role lacks, since removing that is no error.
func everyAction(resources []string) (permissions []string) {
	for _, resource := range resources {
		actions := []access.Action{access.Read, access.Create, access.Edit, access.Delete, access.Menu}
		if strings.HasPrefix(resource, "dag.airflow.") {
			actions = []access.Action{"get", "create", "update", "delete"}
		}
		for _, action := range actions {
			permissions = append(permissions, resource+"."+string(action))
		}
	}
	return permissions
}

func (a *app) changeRoles(ctx context.Context, roles []string, change api.PermissionChange) error {
	for _, role := range roles {
		if err := a.change(ctx, patch(apiclient.Path("roles", role), change)); err != nil {
			return err
		}
	}
	return nil
}
