package api

import (
	"context"
	"encoding/json"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
)

// NewRoles are roles to create.
type NewRoles struct {
	Names    []string `json:"names" minItems:"1"`
	Scope    string   `json:"scope,omitempty" enum:"deployment,dag" doc:"By default that of copy_from, else deployment."`
	CopyFrom string   `json:"copy_from,omitempty"`
}

// PermissionChange adds permissions to a role, and removes others.
type PermissionChange struct {
	Add    []string `json:"add,omitempty"`
	Remove []string `json:"remove,omitempty"`
}

// file is the input of a route that takes a file as it is.
type file struct {
	RawBody []byte
}

// importBytes bounds a file to import.
const importBytes = 16 << 20

func (s *server) roleRoutes() {
	read := anyOf(access.Roles.Can(access.Read))
	register(s, route{id: "list-roles", pattern: "GET /roles", summary: "List roles with all their permissions", needs: read},
		func(_ context.Context, c *call, _ *none) (List[access.Role], error) {
			return listOf(c.catalog.Access.Policy().Roles, func(role access.Role) (access.Role, bool) {
				role.Permissions = role.AllPermissions()
				return role, true
			}), nil
		})

	register(s, route{id: "create-roles", pattern: "POST /roles", summary: "Create roles", needs: anyOf(access.Roles.Can(access.Create))},
		func(ctx context.Context, c *call, input *body[NewRoles]) (Changes, error) {
			return s.change(ctx, c, func(e *edit) (catalog.State, error) {
				return catalog.CreateRoles(e.current, input.Body.Names, access.Scope(input.Body.Scope), input.Body.CopyFrom)
			})
		})

	register(s, route{id: "change-role", pattern: "PATCH /roles/{name}", summary: "Change a role's permissions", needs: anyOf(access.Roles.Can(access.Edit))},
		func(ctx context.Context, c *call, input *named[PermissionChange]) (Changes, error) {
			return s.change(ctx, c, func(e *edit) (catalog.State, error) {
				return catalog.ChangePermissions(e.current, input.Name, input.Body.Add, input.Body.Remove)
			})
		})

	register(s, route{id: "delete-role", pattern: "DELETE /roles/{name}", summary: "Delete a role that nobody holds", needs: anyOf(access.Roles.Can(access.Delete))},
		func(ctx context.Context, c *call, input *name) (Changes, error) {
			return s.change(ctx, c, func(e *edit) (catalog.State, error) { return catalog.DeleteRole(e.current, input.Name) })
		})

	s.transferRoutes("roles", access.Roles, catalog.ImportRoles, catalog.ExportRoles)
}

// transferRoutes adds the import and the export of a part of the policy, in the
// format of Airflow's own commands.
func (s *server) transferRoutes(what string, resource access.Resource,
	read func(catalog.State, []byte) (catalog.State, []string, error), write func(catalog.State) []byte,
) {
	register(s, route{
		id: "import-" + what, pattern: "POST /import/" + what, summary: "Import what airflow " + what + " export writes",
		needs: anyOf(resource.Can(access.Create)), maxBytes: importBytes,
	}, func(ctx context.Context, c *call, input *file) (Changes, error) {
		return s.change(ctx, c, func(e *edit) (next catalog.State, err error) {
			next, e.warnings, err = read(e.current, input.RawBody)
			return next, err
		})
	})

	register(s, route{id: "export-" + what, pattern: "GET /export/" + what, summary: "Export " + what + " in Airflow's format", needs: anyOf(resource.Can(access.Read))},
		func(_ context.Context, c *call, _ *none) (json.RawMessage, error) {
			return write(catalog.State{Catalog: c.catalog.Catalog(), Policy: c.catalog.Access.Policy()}), nil
		})
}
