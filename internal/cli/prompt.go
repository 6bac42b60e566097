package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

func stdinIsTerminal() bool { return term.IsTerminal(int(os.Stdin.Fd())) }

// readLine returns a line of standard input, which at its end is empty.
func (a *app) readLine() (string, error) {
	line, err := a.stdin.ReadString('\n')
	if err != nil && !errors.Is(err, io.EOF) {
		return "", fmt.Errorf("read standard input: %w", err)
	}
	return strings.TrimRight(strings.TrimPrefix(line, "\ufeff"), "\r\n"), nil
}

// askBeforeDeleting has a command that deletes its argument ask first, unless it is given --yes.
func (a *app) askBeforeDeleting(command *cobra.Command, noun string) *cobra.Command {
	yes := command.Flags().BoolP("yes", "y", false, "do not ask")
	run := command.RunE
	command.RunE = func(command *cobra.Command, args []string) error {
		if !*yes {
			fmt.Fprintf(a.stderr, "Delete %s %q? [y/N] ", noun, args[0])
			answer, err := a.readLine()
			if err != nil {
				return err
			}
			if !stdinIsTerminal() {
				fmt.Fprintln(a.stderr)
			}
			if answer = strings.ToLower(strings.TrimSpace(answer)); answer != "y" && answer != "yes" {
				return fmt.Errorf("%s %q was not deleted: answer y, or give --yes", noun, args[0])
			}
		}
		return run(command, args)
	}
	return command
}

// askPassword asks twice at a terminal, which does not show it, and else takes a line of input.
func (a *app) askPassword() (string, error) {
	if !stdinIsTerminal() {
		return a.readLine()
	}
	var answers []string
	for _, prompt := range []string{"Password: ", "Again: "} {
		fmt.Fprint(a.stderr, prompt)
		answer, err := term.ReadPassword(int(os.Stdin.Fd()))
		fmt.Fprintln(a.stderr)
		if err != nil {
			return "", fmt.Errorf("read the password: %w", err)
		}
		answers = append(answers, string(answer))
	}
	if answers[0] != answers[1] {
		return "", errors.New("the two passwords differ")
	}
	return answers[0], nil
}
