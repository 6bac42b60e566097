package cli

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/table"
	"github.com/plenum-dispatch/plenum/router"
)

// completionPatience is how long somebody who pressed Tab is kept waiting.
const completionPatience = 2 * time.Second

// namesIn completes from a list of the server's. If that cannot be had, it offers nothing.
func namesIn[T any](a *app, path string, nameOf func(T) string) cobra.CompletionFunc {
	return func(command *cobra.Command, _ []string, begun string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
		ctx, cancel := context.WithTimeout(command.Context(), completionPatience)
		defer cancel()
		items, _ := fetch[T](ctx, a, path, nil)
		for _, item := range items {
			if name := nameOf(item); strings.HasPrefix(name, begun) && name == table.Safe(name) {
				names = append(names, name)
			}
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}

// firstArgument completes a command's first argument, and no other.
func firstArgument(complete cobra.CompletionFunc) cobra.CompletionFunc {
	return func(command *cobra.Command, args []string, begun string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return complete(command, args, begun)
	}
}

func (a *app) teamNames() cobra.CompletionFunc {
	return namesIn(a, "/teams", func(team router.Team) string { return string(team.Name) })
}

func (a *app) poolNames() cobra.CompletionFunc {
	return namesIn(a, "/pools", func(pool router.Pool) string { return pool.Name })
}

func (a *app) dagIDs() cobra.CompletionFunc {
	return namesIn(a, "/dags", func(dag router.Dag) string { return dag.ID })
}

func (a *app) roleNames() cobra.CompletionFunc {
	return namesIn(a, "/roles", func(role access.Role) string { return role.Name })
}

func (a *app) usernames() cobra.CompletionFunc {
	return namesIn(a, "/users", func(user api.User) string { return user.Username })
}

func (a *app) tokenNames() cobra.CompletionFunc {
	return namesIn(a, "/tokens", func(token api.Token) string { return token.Name })
}
