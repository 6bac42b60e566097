package cli

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var tokenTable = table.Of[api.Token]{
	Empty: "No tokens.", Header: []string{"name", "kind", "user", "role", "team_name", "created_at", "expires_at"},
	Row: func(token api.Token) []any {
		return []any{token.Name, token.Kind, token.User, token.Role, token.Team, token.CreatedAt, token.ExpiresAt}
	},
}

func (a *app) tokensCommand() *cobra.Command {
	return group("tokens", "Manage tokens, which work for HTTP and NATS alike",
		a.createTokenCommand(), listCommand(a, "tokens", "List tokens, without their secrets", tokenTable),
		&cobra.Command{
			Use: "revoke NAME", Short: "Revoke a token, and end its connections", Example: "plenum tokens revoke team_a_worker",
			ValidArgsFunction: firstArgument(a.tokenNames()), RunE: a.deleteEach("tokens"),
		},
	)
}

func (a *app) createTokenCommand() *cobra.Command {
	var token api.NewToken
	var teamName string
	command := &cobra.Command{
		Use: "create NAME", Short: "Create a token, and print its secret, which is never shown again",
		Example: `plenum tokens create team_a_worker --worker --team-name team_a > worker.token
plenum tokens create laptop --user analyst --expires 30d`,
	}
	flags := command.Flags()
	nameFlag(command, &token.User, "user", "it acts as this `USER`", a.usernames())
	nameFlag(command, &token.Role, "role", "it holds this `ROLE`", a.roleNames())
	scheduler := flags.Bool("scheduler", false, "it publishes, follows outcomes, cancels, and applies the catalog")
	worker := flags.Bool("worker", false, "it serves its team's queues, or with no team the global ones")
	flags.Bool("metrics", false, "it reads /metrics")
	exactlyOne(command, "user", "role", "scheduler", "worker", "metrics")
	a.teamFlag(command, &teamName, "the `TEAM` of a role's or a worker's token")
	flags.Func("expires", "its `LIFETIME`, such as 30d, 12h or 90s (default for ever)", func(text string) error {
		lifetime, err := parseLifetime(text)
		token.ExpiresAt = new(time.Now().Add(lifetime))
		return err
	})

	command.RunE = func(command *cobra.Command, args []string) error {
		token.Name, token.Team = args[0], events.TeamOfToken(teamName)
		switch {
		case token.User != "":
			token.Kind = access.UserToken
		case token.Role != "":
			token.Kind = access.RoleToken
		case *scheduler:
			token.Kind = access.SchedulerToken
		case *worker:
			token.Kind = access.WorkerToken
		default:
			token.Kind = access.MetricsToken
		}
		created, err := call[api.CreatedToken](command.Context(), a, post("/tokens", token))
		if err != nil {
			return err
		}
		return a.sayLines(created.Secret)
	}
	return command
}

// parseLifetime reads Go's durations, and also whole days.
func parseLifetime(text string) (time.Duration, error) {
	lifetime, err := time.ParseDuration(text)
	if digits, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(digits, 10, 16) // So many cannot overflow a duration.
		lifetime = time.Duration(days) * 24 * time.Hour
	}
	if err != nil || lifetime <= 0 {
		return 0, errors.New("write a time above zero with its unit, such as 30d, 12h or 90s")
	}
	return lifetime, nil
}
