package catalog

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// roleRow is an item of the list that airflow roles export writes. A role has
// one for each resource, or a single one with no resource.
type roleRow struct {
	Name     string `json:"name"`
	Resource string `json:"resource"`
	// Action is a list, joined by commas.
	Action string       `json:"action"`
	Scope  access.Scope `json:"scope"`
}

// ExportRoles writes the custom roles, and the built-in ones' Dag-level
// permissions, as airflow roles export does. It adds each role's scope.
func ExportRoles(current State) []byte {
	rows := []roleRow{}
	for _, role := range current.Roles {
		actions := map[string][]string{}
		for _, name := range role.Permissions {
			permission := parsed(name)
			actions[permission.ResourceName()] = append(actions[permission.ResourceName()], string(permission.Action))
		}
		if len(actions) == 0 && !role.BuiltIn() {
			actions[""] = nil
		}
		for _, resource := range slices.Sorted(maps.Keys(actions)) {
			rows = append(rows, roleRow{role.Name, resource, strings.Join(sortedSet(actions[resource]), ","), role.Scope})
		}
	}
	return encodeExport(rows)
}

// ImportRoles reads a file from [ExportRoles] or airflow roles export. As in
// Airflow, a custom role that exists is left as it is. A built-in role gains the
// file's Dag-level permissions. The warnings say what was skipped.
func ImportRoles(current State, data []byte) (State, []string, error) {
	root, err := parseDocument(data)
	if err != nil {
		return State{}, nil, err
	}
	d := newDraft(current, Options{})
	i := roleImport{reader: reader{problems: &d.problems}, roles: map[string]*importedRole{}, warnings: []string{}}
	nodes, _ := i.at("a file of roles").sequence(root)
	for _, node := range nodes {
		i.readRow(node)
	}
	if err := d.problems.err(); err != nil {
		return State{}, nil, err
	}
	table := roles.in(d)
	for _, name := range slices.Sorted(maps.Keys(i.roles)) {
		d.lines[roles.refer(name)] = i.roles[name].line
		i.merge(table, i.roles[name].Role)
	}
	next, err := d.finish()
	if err != nil {
		return State{}, nil, err
	}
	return next, i.warnings, nil
}

type roleImport struct {
	reader
	roles    map[string]*importedRole
	warnings []string
}

type importedRole struct {
	access.Role
	line int
}

func (i *roleImport) warn(format string, arguments ...any) {
	i.warnings = append(i.warnings, fmt.Sprintf(format, arguments...))
}

func (i *roleImport) readRow(node *yaml.Node) {
	row, sound := i.at("an entry of roles").roleRow(node)
	if !sound {
		return
	}
	role, known := i.roles[row.Name]
	if !known {
		role = &importedRole{access.Role{Name: row.Name, Scope: row.Scope}, node.Line}
		i.roles[row.Name] = role
	}
	if row.Scope != role.Scope {
		i.fail(node, "%s has another scope on line %d; keep one", roles.label(row.Name), role.line)
	}
	if row.Resource == "" || row.Action == "" {
		return
	}
	var unknown []string
	for action := range strings.SplitSeq(row.Action, ",") {
		if permission, err := access.NewPermission(row.Resource, strings.TrimSpace(action)); err != nil {
			unknown = append(unknown, action)
		} else {
			role.Permissions = append(role.Permissions, permission.String())
		}
	}
	if len(unknown) > 0 {
		i.warn("%s: skipped %s on %s, which Plenum does not know", roles.label(row.Name), enumerateNames("action", unknown), quote(row.Resource))
	}
}

func (r reader) roleRow(node *yaml.Node) (row roleRow, sound bool) {
	known := r.problems.count()
	members, sound := r.mapping(node)
	r.refuseUnknown(members, "name", "resource", "action", "scope")
	if sound && members.given("name") == nil {
		r.fail(node, "a role needs a name")
	}
	row.Name, _ = optional(r, members, "name", reader.name)
	row.Resource, _ = optional(r, members, "resource", reader.text)
	row.Action, _ = optional(r, members, "action", reader.text)
	if row.Scope, _ = optional(r, members, "scope", reader.scope); row.Scope == "" {
		row.Scope = blankRole(row.Name).Scope
	} else if err := checkScope(row.Scope); err != nil {
		r.fail(node, "scope %v", err)
	}
	return row, r.problems.count() == known
}

func (i *roleImport) merge(table *table[access.Role], imported access.Role) {
	exists := table.has(imported.Name)
	role := table.ensure(imported.Name)
	tidyRole(&imported)
	switch {
	case !exists:
		*role = imported
	case role.BuiltIn():
		dagLevel := slices.DeleteFunc(slices.Clone(imported.Permissions), func(name string) bool { return parsed(name).DagID == "" })
		if skipped := without(imported.Permissions, dagLevel); len(skipped) > 0 {
			i.warn("%s is built in, so it was not given %s", roles.label(role.Name), enumerate(skipped))
		}
		role.Scope, role.Permissions = imported.Scope, slices.Concat(role.Permissions, dagLevel)
	case role.Scope != imported.Scope || !slices.Equal(role.Permissions, imported.Permissions):
		i.warn("%s exists and differs from the file; it was left as it is", roles.label(role.Name))
	}
}
