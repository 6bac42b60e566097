package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var userTable = table.Of[api.User]{
	Empty: "No users.", Header: []string{"username", "email", "firstname", "lastname", "roles", "teams"},
	Row: func(user api.User) []any {
		return []any{user.Username, user.Email, user.FirstName, user.LastName, user.Roles, user.Teams}
	},
}

func (a *app) usersCommand() *cobra.Command {
	return group("users", "Manage users",
		a.createUserCommand(),
		a.userRolesCommand("add-role", "Give a user roles", func(roles []string) api.UserChange { return api.UserChange{AddRoles: roles} }),
		a.userRolesCommand("remove-role", "Take roles from a user", func(roles []string) api.UserChange { return api.UserChange{RemoveRoles: roles} }),
		a.userTeamsCommand("add-team", "Put a user in teams", func(teams []events.Team) api.UserChange { return api.UserChange{AddTeams: teams} }),
		a.userTeamsCommand("remove-team", "Take a user out of teams", func(teams []events.Team) api.UserChange { return api.UserChange{RemoveTeams: teams} }),
		a.resetPasswordCommand(), listCommand(a, "users", "List users", userTable),
		a.onUser(&cobra.Command{Use: "delete", Short: "Delete a user, with their tokens and bindings", Example: "plenum users delete -u analyst"},
			func(ctx context.Context, username string) error {
				return a.change(ctx, remove(apiclient.Path("users", username)))
			}),
		a.importPolicyCommand("users", "A user who exists is updated. A new one has no password until reset-password."),
		a.exportPolicyCommand("users", true),
	)
}

func (a *app) createUserCommand() *cobra.Command {
	var user api.NewUser
	command := &cobra.Command{
		Use: "create", Short: "Create a user", Long: passwordHelp,
		Example: `plenum users create -u analyst -r Viewer --team-name team_a --use-random-password
plenum users create -u robot -r Op --team-name team_a --no-password`,
	}
	flags := command.Flags()
	flags.VarP(nonEmpty(&user.Username), "username", "u", "the user's `NAME`")
	flags.StringVarP(&user.Email, "email", "e", "", "their email `ADDRESS`")
	flags.StringVarP(&user.FirstName, "firstname", "f", "", "their first `NAME`")
	flags.StringVarP(&user.LastName, "lastname", "l", "", "their last `NAME`")
	a.rolesFlag(command, &user.Roles)
	a.teamsFlag(command, &user.Teams)
	password := a.passwordFlags(command)
	none := flags.Bool("no-password", false, "let them in by token alone")
	command.MarkFlagsMutuallyExclusive("password", "use-random-password", "no-password")
	require(command, "username")
	command.RunE = func(command *cobra.Command, _ []string) error {
		create := func(password string) error {
			user.Password = password
			return a.change(command.Context(), post("/users", user))
		}
		if *none {
			return create("")
		}
		return password.use(create)
	}
	return command
}

func (a *app) rolesFlag(command *cobra.Command, roles *[]string) {
	command.Flags().StringArrayVarP(roles, "role", "r", nil, "a `ROLE`; it can be repeated")
	completeFlag(command, "role", a.roleNames())
}

func (a *app) teamsFlag(command *cobra.Command, teams *[]events.Team) {
	command.Flags().FuncP(teamFlagName, "t", "a `TEAM`; it can be repeated", func(name string) error {
		if name != events.GlobalTeam {
			*teams = append(*teams, events.Team(name))
		}
		return nil
	})
	completeFlag(command, teamFlagName, a.teamNames())
}

func (a *app) userRolesCommand(name, short string, change func([]string) api.UserChange) *cobra.Command {
	var roles []string
	command := a.onUser(&cobra.Command{Use: name, Short: short, Example: "plenum users " + name + " -u analyst -r Op"},
		func(ctx context.Context, username string) error {
			return a.change(ctx, patch(apiclient.Path("users", username), change(roles)))
		})
	a.rolesFlag(command, &roles)
	require(command, "role")
	return command
}

func (a *app) userTeamsCommand(name, short string, change func([]events.Team) api.UserChange) *cobra.Command {
	var teams []events.Team
	command := a.onUser(&cobra.Command{Use: name, Short: short, Example: "plenum users " + name + " -u analyst --team-name team_b"},
		func(ctx context.Context, username string) error {
			return a.change(ctx, patch(apiclient.Path("users", username), change(teams)))
		})
	a.teamsFlag(command, &teams)
	require(command, teamFlagName)
	return command
}

// onUser completes a command that acts on a user, who is known by name or by email.
func (a *app) onUser(command *cobra.Command, run func(ctx context.Context, username string) error) *cobra.Command {
	var username, email string
	command.Flags().VarP(nonEmpty(&username), "username", "u", "the user's `NAME`")
	command.Flags().VarP(nonEmpty(&email), "email", "e", "their email `ADDRESS`, in place of the name")
	completeFlag(command, "username", a.usernames())
	exactlyOne(command, "username", "email")
	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		if email != "" {
			if username, err = a.usernameOf(command.Context(), email); err != nil {
				return err
			}
		}
		return run(command.Context(), username)
	}
	return command
}

func (a *app) usernameOf(ctx context.Context, email string) (string, error) {
	users, err := fetch[api.User](ctx, a, "/users", nil)
	if err != nil {
		return "", err
	}
	users = slices.DeleteFunc(users, func(user api.User) bool { return !strings.EqualFold(user.Email, email) })
	if len(users) != 1 {
		return "", fmt.Errorf("%d users have the email %q: name one with --username", len(users), email)
	}
	return users[0].Username, nil
}
