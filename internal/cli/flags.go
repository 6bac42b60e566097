package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/table"
)

const teamFlagName = "team-name"

// checked is a flag whose value is checked as it is parsed, so that a bad one is wrong usage.
type checked struct {
	text string
	set  func(string) error
}

func (c *checked) String() string { return c.text }
func (c *checked) Type() string   { return "value" }

func (c *checked) Set(text string) error {
	c.text = text
	return c.set(text)
}

// nonEmpty refuses what a shell variable that was never set expands to. As a
// filter, it would select everything.
func nonEmpty[T ~string](target *T) *checked {
	return &checked{set: func(text string) error {
		if text == "" {
			return errors.New("it must not be empty")
		}
		*target = T(text)
		return nil
	}}
}

func wholeNumber(target *int, least, most int) *checked {
	return &checked{text: strconv.Itoa(*target), set: func(text string) (err error) {
		if *target, err = strconv.Atoi(text); err != nil || *target < least || *target > most {
			return fmt.Errorf("use a whole number from %d to %d", least, most)
		}
		return nil
	}}
}

func choiceFlag[T ~string](command *cobra.Command, target *T, name, shorthand, help string, choices ...T) {
	words := make([]string, len(choices))
	for i, choice := range choices {
		words[i] = string(choice)
	}
	list := strings.Join(words, ", ")
	command.Flags().VarP(&checked{text: string(*target), set: func(text string) error {
		if !slices.Contains(words, text) {
			return fmt.Errorf("use one of %s", list)
		}
		*target = T(text)
		return nil
	}}, name, shorthand, help+": "+list)
	completeFlag(command, name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

// nameFlag names something that the server has, and so can complete.
func nameFlag[T ~string](command *cobra.Command, target *T, name, help string, names cobra.CompletionFunc) {
	command.Flags().Var(nonEmpty(target), name, help)
	completeFlag(command, name, names)
}

func (a *app) teamFlag(command *cobra.Command, target *string, help string) {
	nameFlag(command, target, teamFlagName, help, a.teamNames())
}

func (a *app) dagFlag(command *cobra.Command, target *string, help string) {
	nameFlag(command, target, "dag-id", help, a.dagIDs())
}

func (a *app) outputFlag(command *cobra.Command) {
	choiceFlag(command, &a.format, "output", "o", "the `FORMAT` to print", table.Formats...)
}

func limitFlag(command *cobra.Command, fallback int) *int {
	const most = 1_000_000_000
	command.Flags().Var(wholeNumber(&fallback, 0, most), "limit", "at most `N`, or with 0 all")
	return &fallback
}

func (a *app) configFlag(command *cobra.Command) {
	command.PersistentFlags().Var(nonEmpty(&a.sources.ConfigFile), "config", "the configuration `FILE` (default $AIRFLOW_CONFIG, else $AIRFLOW_HOME/airflow.cfg)")
}

func require(command *cobra.Command, names ...string) {
	for _, name := range names {
		must(command.MarkFlagRequired(name))
	}
}

func exactlyOne(command *cobra.Command, names ...string) {
	check := command.PreRunE
	command.PreRunE = func(command *cobra.Command, args []string) error {
		given := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			flag := command.Flag(name)
			return !flag.Changed || flag.Value.Type() == "bool" && flag.Value.String() == "false"
		})
		if len(given) != 1 {
			return usage("give exactly one of --%s", strings.Join(names, ", --"))
		}
		if check != nil {
			return check(command, args)
		}
		return nil
	}
}

func completeFlag(command *cobra.Command, name string, complete cobra.CompletionFunc) {
	must(command.RegisterFlagCompletionFunc(name, complete))
}

// must is for mistakes in building the commands, which any run would find.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
