package catalog

import (
	"cmp"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// CreateRoles adds roles, each with the permissions of copyFrom if that is not
// empty. An empty scope is that of copyFrom, or else deployment. A Dag role
// copies only what it can hold.
func CreateRoles(current State, names []string, scope access.Scope, copyFrom string) (State, error) {
	d := newDraft(current, Options{})
	table := roles.in(d)
	source := access.Role{Scope: access.DeploymentScope}
	if copyFrom != "" {
		var found bool
		if source, found = table.find(copyFrom); !found {
			return State{}, refusal(ErrInvalid, noLine, "%s does not exist, so it cannot be copied", roles.label(copyFrom))
		}
	}
	scope = cmp.Or(scope, source.Scope)
	permissions := slices.DeleteFunc(source.AllPermissions(), func(name string) bool { return !canHold(scope, parsed(name)) })
	for _, name := range sortedSet(names) {
		if table.has(name) {
			d.problems.add(ErrConflict, noLine, "%s already exists", roles.label(name))
			continue
		}
		*table.ensure(name) = access.Role{Name: name, Scope: scope, Permissions: permissions}
	}
	return d.finish()
}

// ChangePermissions adds permissions to a role and then removes some, in either
// spelling. Adding one that it has, or removing one that it lacks, is no error.
func ChangePermissions(current State, role string, add, remove []string) (State, error) {
	d := newDraft(current, Options{})
	return roles.update(d, role, func(role *access.Role) {
		fixed := fixedPermissions(*role)
		unwanted := map[access.Permission]bool{}
		for _, name := range remove {
			permission, err := access.ParsePermission(name)
			switch {
			case err != nil:
				d.problems.add(ErrInvalid, noLine, "%s: %v", roles.label(role.Name), err)
			case fixed(permission):
				d.problems.add(ErrInvalid, noLine, "%s is built in, and cannot lose %s; %s", roles.label(role.Name), name, copyAdvice)
			default:
				unwanted[permission] = true
			}
		}
		role.Permissions = slices.DeleteFunc(slices.Concat(role.Permissions, add), func(name string) bool { return unwanted[parsed(name)] })
	})
}

// DeleteRole deletes a custom role that nobody holds. A refusal lists who does.
func DeleteRole(current State, name string) (State, error) {
	return roles.delete(newDraft(current, Options{}), name)
}

const copyAdvice = "make a role of your own with `plenum roles create --copy-from`"

// checkRoles makes sure that each role can hold what it lists.
func (d *draft) checkRoles() {
	for _, role := range roles.in(d).changedItems() {
		line, label := d.line(roles, role.Name), roles.label(role.Name)
		if role.BuiltIn() && role.Scope != blankRole(role.Name).Scope {
			d.problems.add(ErrInvalid, line, "%s is built in, and its scope cannot change", label)
			continue
		}
		fixed := fixedPermissions(role)
		for _, name := range role.Permissions {
			switch permission, err := access.ParsePermission(name); {
			case err != nil:
				d.problems.add(ErrInvalid, line, "%s: %v", label, err)
			case !canHold(role.Scope, permission):
				d.problems.add(ErrInvalid, line, "%s is a Dag role, and holds only dag.airflow.* permissions, not %s", label, quote(name))
			case role.BuiltIn() && permission.DagID == "" && !fixed(permission):
				d.problems.add(ErrInvalid, line, "%s is built in, and cannot be given %s; %s", label, name, copyAdvice)
			}
		}
	}
}

func canHold(scope access.Scope, permission access.Permission) bool {
	_, insideDag := permission.DagRoleName()
	return insideDag || scope != access.DagScope
}

// fixedPermissions returns a test for the permissions that a role has by being
// built in, which are never stored.
func fixedPermissions(role access.Role) func(access.Permission) bool {
	role.Permissions = nil
	names := role.AllPermissions()
	return func(permission access.Permission) bool {
		return role.Name == access.AdminRole && permission.DagID == "" || slices.Contains(names, role.Scope.Spell(permission))
	}
}

// parsed reads a permission, or gives the zero one and leaves the complaint to
// [draft.checkRoles].
func parsed(name string) access.Permission {
	permission, _ := access.ParsePermission(name)
	return permission
}

func tidyRole(role *access.Role) {
	fixed := fixedPermissions(*role)
	var names []string
	for _, name := range role.Permissions {
		if permission := parsed(name); !fixed(permission) {
			names = append(names, role.Scope.Spell(permission))
		}
	}
	role.Permissions = sortedSet(names)
}

var builtInRoles = access.BuiltInRoles()

func builtInRoleNames() (names []string) {
	for _, role := range builtInRoles {
		names = append(names, role.Name)
	}
	return names
}

func blankRole(name string) access.Role {
	if i := slices.IndexFunc(builtInRoles, func(role access.Role) bool { return role.Name == name }); i >= 0 {
		return builtInRoles[i]
	}
	return access.Role{Name: name, Scope: access.DeploymentScope, Permissions: []string{}}
}

func (r reader) scope(node *yaml.Node) (access.Scope, bool) {
	text, sound := r.text(node)
	return access.Scope(text), sound
}

func (r reader) permissions(node *yaml.Node) ([]string, bool) {
	return readList(r, node, func(r reader, node *yaml.Node) (string, bool) {
		name, sound := r.text(node)
		if _, err := access.ParsePermission(name); sound && err != nil {
			r.fail(node, "%v", err)
			return name, false
		}
		return name, sound
	})
}
