package console

import (
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// matrix sets out a role's permissions by resource and action.
type matrix struct {
	Actions []string
	Rows    []matrixRow
}

type matrixRow struct {
	Resource string
	Cells    []matrixCell
}

type matrixCell struct {
	Permission string
	Held       bool
}

// drawMatrix has a row for each resource that the role or the offered permissions name.
func drawMatrix(role access.Role, offered []string) matrix {
	m := matrix{Actions: []string{string(access.Read), string(access.Create), string(access.Edit), string(access.Delete), string(access.Menu)}}
	if role.Scope == access.DagScope {
		m.Actions = []string{"get", "create", "update", "delete"}
	}
	held := map[string]bool{}
	for _, permission := range role.Permissions {
		held[permission] = true
	}
	var resources []string
	for _, permission := range slices.Concat(role.Permissions, offered) {
		resource, _ := splitPermission(permission)
		resources = append(resources, resource)
	}
	slices.Sort(resources)
	for _, resource := range slices.Compact(resources) {
		row := matrixRow{Resource: resource}
		for _, action := range m.Actions {
			row.Cells = append(row.Cells, matrixCell{resource + "." + action, held[resource+"."+action]})
		}
		m.Rows = append(m.Rows, row)
	}
	return m
}

// splitPermission takes either spelling. A Dag id may hold dots, and an action never does.
func splitPermission(name string) (resource, action string) {
	dot := strings.LastIndexByte(name, '.')
	return name[:max(dot, 0)], name[dot+1:]
}
