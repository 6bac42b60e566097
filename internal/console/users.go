package console

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

// grantable is what a form can give a user or a token.
type grantable struct {
	RoleChoices []string
	TeamChoices []events.Team
}

func loadGrantable(v *visit) grantable {
	return grantable{roleNames(v, access.DeploymentScope), teamNames(v)}
}

func usernames(v *visit) (names []string) {
	for _, user := range list[api.User](v, "/users") {
		names = append(names, user.Username)
	}
	return names
}

type usersView struct {
	Users paged[api.User]
	grantable
}

func loadUsers(v *visit) any {
	users := matching(v, list[api.User](v, "/users"), func(user api.User) string {
		return fmt.Sprintln(user.Username, user.FirstName, user.LastName, user.Email, user.Roles, user.Teams)
	})
	view := usersView{Users: paginate(v, "page", pageSize, users)}
	if v.May.EditUsers {
		view.grantable = loadGrantable(v)
	}
	return view
}

type userView struct {
	api.User
	grantable
	Bindings *bindingsView
}

func loadUser(v *visit) any {
	user, found := listed(v, "user", func(user api.User) string { return user.Username })
	if !found {
		return nil
	}
	view := userView{User: user, Bindings: loadBindings(v, access.Binding{User: v.name()})}
	if v.May.EditUsers {
		all := loadGrantable(v)
		view.RoleChoices = where(all.RoleChoices, func(role string) bool { return !slices.Contains(view.Roles, role) })
		view.TeamChoices = where(all.TeamChoices, func(team events.Team) bool { return !slices.Contains(view.Teams, team) })
	}
	return view
}

// given is a field as a list, which is empty if the field is.
func given[T ~string](v *visit, name string) []T {
	if value := v.field(name); strings.TrimSpace(value) != "" {
		return []T{T(value)}
	}
	return []T{}
}

func createUser(v *visit) notice {
	user := api.User{Username: v.trimmed("username"), Email: v.trimmed("email"), Roles: given[string](v, "role"), Teams: given[events.Team](v, "team")}
	return v.change("Created user "+user.Username+".", http.MethodPost, "/users", api.NewUser{User: user, Password: v.field("password")}).
		then(pathOf("/access/users", user.Username))
}

func changeUser(v *visit) notice {
	return v.change("Changed user "+v.name()+".", http.MethodPatch, apiclient.Path("users", v.name()), api.UserChange{
		AddRoles: given[string](v, "add_role"), RemoveRoles: given[string](v, "remove_role"),
		AddTeams: given[events.Team](v, "add_team"), RemoveTeams: given[events.Team](v, "remove_team"),
	})
}

func deleteUser(v *visit) notice {
	return v.change("Deleted user "+v.name()+".", http.MethodDelete, apiclient.Path("users", v.name()), nil).then("/access/users")
}

func setPassword(v *visit) notice { return changePassword(v, v.name()) }

func setOwnPassword(v *visit) notice {
	if v.field("password") != v.field("again") {
		v.fail(http.StatusUnprocessableEntity, "the two passwords differ")
	}
	return changePassword(v, v.Username())
}

func changePassword(v *visit, username string) notice {
	return v.change("Set the password of "+username+", and ended their sign-ins.", http.MethodPut,
		apiclient.Path("users", username, "password"), api.NewPassword{Password: v.field("password")})
}
