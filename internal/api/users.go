package api

import (
	"context"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
)

// User is a user, without their password.
type User struct {
	Username  string        `json:"username"`
	Email     string        `json:"email" required:"false"`
	FirstName string        `json:"firstname" required:"false"`
	LastName  string        `json:"lastname" required:"false"`
	Roles     []string      `json:"roles" required:"false"`
	Teams     []events.Team `json:"teams" required:"false"`
	Issuer    string        `json:"issuer,omitempty" readOnly:"true" doc:"The identity provider of a user of single sign-on."`
}

func describeUser(user access.User) User {
	return User{user.Username, user.Email, user.FirstName, user.LastName, user.Roles, user.Teams, user.Issuer}
}

// NewUser is a user to create. One with no password gets in by token alone.
type NewUser struct {
	User
	Password string `json:"password,omitempty"`
}

// UserChange changes what a user holds.
type UserChange struct {
	AddRoles    []string      `json:"add_roles,omitempty"`
	RemoveRoles []string      `json:"remove_roles,omitempty"`
	AddTeams    []events.Team `json:"add_teams,omitempty"`
	RemoveTeams []events.Team `json:"remove_teams,omitempty"`
}

// NewPassword replaces a password, and so ends its user's sign-ins.
type NewPassword struct {
	Password string `json:"password"`
}

func (s *server) userRoutes() {
	register(s, route{id: "list-users", pattern: "GET /users", summary: "List users", needs: anyOf(access.Users.Can(access.Read))},
		func(_ context.Context, c *call, _ *none) (List[User], error) {
			return listOf(c.catalog.Access.Policy().Users, func(user access.User) (User, bool) { return describeUser(user), true }), nil
		})

	register(s, route{id: "create-user", pattern: "POST /users", summary: "Create a user", needs: anyOf(access.Users.Can(access.Create))}, s.createUser)

	register(s, route{id: "change-user", pattern: "PATCH /users/{name}", summary: "Change a user's roles and teams", needs: anyOf(access.Users.Can(access.Edit))},
		func(ctx context.Context, c *call, input *named[UserChange]) (Changes, error) {
			change := input.Body
			return s.change(ctx, c, func(e *edit) (catalog.State, error) {
				return catalog.ChangeUser(e.current, input.Name, catalog.UserChange{
					AddRoles: change.AddRoles, RemoveRoles: change.RemoveRoles, AddTeams: change.AddTeams, RemoveTeams: change.RemoveTeams,
				})
			})
		})

	register(s, route{
		id: "reset-password", pattern: "PUT /users/{name}/password", summary: "Set one's own password, or anybody's",
		needs: anyOf(access.MyPassword.Can(access.Edit), access.Passwords.Can(access.Edit)),
	}, s.resetPassword)

	register(s, route{
		id: "delete-user", pattern: "DELETE /users/{name}", summary: "Delete a user, with their tokens and bindings",
		needs: anyOf(access.Users.Can(access.Delete)),
	}, func(ctx context.Context, c *call, input *name) (Changes, error) {
		return s.change(ctx, c, func(e *edit) (catalog.State, error) { return catalog.DeleteUser(e.current, input.Name) })
	})

	s.transferRoutes("users", access.Users, catalog.ImportUsers, catalog.ExportUsers)
}

func (s *server) createUser(ctx context.Context, c *call, input *body[NewUser]) (_ Changes, err error) {
	given := input.Body
	user := access.User{
		Username: given.Username, Email: given.Email, FirstName: given.FirstName, LastName: given.LastName, Roles: given.Roles, Teams: given.Teams,
	}
	if given.Password != "" {
		if user.PasswordHash, err = access.HashPassword(given.Password); err != nil {
			return Changes{}, invalid("%v", err)
		}
	}
	return s.change(ctx, c, func(e *edit) (catalog.State, error) { return catalog.CreateUser(e.current, user) })
}

func (s *server) resetPassword(ctx context.Context, c *call, input *named[NewPassword]) (Changes, error) {
	resource := access.Passwords
	if input.Name == c.User {
		resource = access.MyPassword
	}
	if err := c.require(resource.Can(access.Edit), thing{noun: "user", name: input.Name}); err != nil {
		return Changes{}, err
	}
	hash, err := access.HashPassword(input.Body.Password)
	if err != nil {
		return Changes{}, invalid("%v", err)
	}
	return s.change(ctx, c, func(e *edit) (catalog.State, error) {
		return catalog.ChangeUser(e.current, input.Name, catalog.UserChange{PasswordHash: &hash})
	})
}
