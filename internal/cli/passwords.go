package cli

import (
	"context"
	"crypto/rand"
	"errors"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

const passwordHelp = "With no flag for it, the password is asked for at a terminal, and is otherwise a line of standard input."

// passwordSource is where a command gets a new password.
type passwordSource struct {
	*app
	given  string
	random bool
}

func (a *app) passwordFlags(command *cobra.Command) *passwordSource {
	source := &passwordSource{app: a}
	command.Flags().VarP(nonEmpty(&source.given), "password", "p", "the `PASSWORD`, which other users of this machine can then see")
	command.Flags().BoolVar(&source.random, "use-random-password", false, "make a password, and print it")
	return source
}

// use gets the password and has it set. A random one is printed once it works.
func (p *passwordSource) use(set func(password string) error) (err error) {
	password := p.given
	if p.random {
		password = rand.Text()
	} else if password == "" {
		if password, err = p.askPassword(); err != nil {
			return err
		}
	}
	switch {
	case password == "":
		return errors.New("no password was given: type or pipe one, or use --password or --use-random-password")
	case !utf8.ValidString(password):
		return errors.New("the password is not valid UTF-8")
	}
	if err := set(password); err != nil || !p.random {
		return err
	}
	return p.say("password: %s", password)
}

func (a *app) resetPasswordCommand() *cobra.Command {
	var password *passwordSource
	command := a.onUser(&cobra.Command{
		Use: "reset-password", Short: "Set a user's password, which ends their sign-ins", Long: passwordHelp,
		Example: "plenum users reset-password -u analyst",
	}, func(ctx context.Context, username string) error {
		return password.use(func(password string) error {
			return a.change(ctx, put(apiclient.Path("users", username, "password"), api.NewPassword{Password: password}))
		})
	})
	password = a.passwordFlags(command)
	command.MarkFlagsMutuallyExclusive("password", "use-random-password")
	return command
}
