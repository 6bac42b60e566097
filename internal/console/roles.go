package console

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

func roleNames(v *visit, scope access.Scope) (names []string) {
	for _, role := range list[access.Role](v, "/roles") {
		if role.Scope == scope {
			names = append(names, role.Name)
		}
	}
	return names
}

type rolesView struct{ Dag, Deployment []access.Role }

func loadRoles(v *visit) any {
	roles := list[access.Role](v, "/roles")
	of := func(scope access.Scope) []access.Role {
		return where(roles, func(role access.Role) bool { return role.Scope == scope })
	}
	return rolesView{Dag: of(access.DagScope), Deployment: of(access.DeploymentScope)}
}

type roleView struct {
	access.Role
	Matrix   matrix
	Editable bool
}

func loadRole(v *visit) any {
	roles := map[string]access.Role{}
	for _, role := range list[access.Role](v, "/roles") {
		roles[role.Name] = role
	}
	role, found := roles[v.name()]
	if !found {
		v.fail(http.StatusNotFound, fmt.Sprintf("role %q does not exist", v.name()))
	}
	view := roleView{Role: role, Editable: v.May.EditRoles && !role.BuiltIn()}
	// The widest built-in role of the scope lists what there is to tick.
	var offered []string
	if view.Editable {
		offered = roles[access.AdminRole].Permissions
		if role.Scope == access.DagScope {
			offered = roles[access.DagAuthor].Permissions
		}
	}
	view.Matrix = drawMatrix(role, offered)
	return view
}

// Ticked keeps a box as the visitor left it, in a form that was refused.
func (v *visit) Ticked(cell matrixCell) bool {
	if v.Typed("save", "do") == "" {
		return cell.Held
	}
	return slices.Contains(v.r.PostForm["permission"], cell.Permission)
}

func createRole(v *visit) notice {
	name := v.trimmed("name")
	return v.change("Created role "+name+". Choose its permissions here.", http.MethodPost, "/roles",
		api.NewRoles{Names: []string{name}, Scope: v.field("scope"), CopyFrom: v.field("copy_from")}).then(pathOf("/access/roles", name))
}

// saveRole sends only what the visitor changed, so that it does not undo what
// somebody else did while the form was open.
func saveRole(v *visit) notice {
	had, ticked := v.r.PostForm["had"], slices.Concat(v.r.PostForm["permission"], given[string](v, "other"))
	without := func(these, those []string) []string {
		return where(these, func(name string) bool { return !slices.Contains(those, name) })
	}
	return v.change("Saved role "+v.name()+".", http.MethodPatch, apiclient.Path("roles", v.name()),
		api.PermissionChange{Add: without(ticked, had), Remove: without(had, ticked)})
}

func deleteRole(v *visit) notice {
	return v.change("Deleted role "+v.name()+".", http.MethodDelete, apiclient.Path("roles", v.name()), nil).then("/access/roles")
}
