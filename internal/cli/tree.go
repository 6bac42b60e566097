package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagAliases are other spellings of flags: a catalog's, and an older one of Airflow's.
var flagAliases = map[string]string{"team": teamFlagName, "format": "file-format"}

func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{Use: name, Short: short}
	parent.AddCommand(commands...)
	return parent
}

// finishTree gives every command what they all have in common.
func finishTree(root *cobra.Command) {
	root.SetGlobalNormalizationFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(cmp.Or(flagAliases[name], name))
	})
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		// The flag may be a good one of the command that was meant.
		if args := command.Flags().Args(); command.HasSubCommands() && len(args) > 0 {
			return needSubcommand(command, args)
		}
		return err
	})
	root.InitDefaultCompletionCmd()
	completion, _, _ := root.Find([]string{"completion"})
	for _, shell := range completion.Commands() {
		shell.Example = "plenum completion " + shell.Name() + " > plenum." + shell.Name()
	}
	finish(root)

	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Example = "  plenum help tasks list"
	help.Args = func(_ *cobra.Command, args []string) error {
		if topic, rest, _ := root.Find(args); len(rest) > 0 && topic.HasSubCommands() {
			return needSubcommand(topic, rest)
		}
		return nil
	}
}

func finish(command *cobra.Command) {
	command.Flags().SortFlags = false
	if command.HasSubCommands() {
		var examples []string
		for _, child := range command.Commands() {
			first, _, _ := strings.Cut(child.Example, "\n")
			examples = append(examples, first)
			finish(child)
		}
		command.Example = cmp.Or(command.Example, strings.Join(examples, "\n"))
		// Left to itself, cobra would print a group's help and report success.
		command.Args, command.RunE, command.SuggestionsMinimumDistance = cobra.ArbitraryArgs, needSubcommand, 2
	} else {
		command.Args, command.RunE = checkArguments, markFailures(command.RunE)
		if command.ValidArgsFunction == nil && !strings.Contains(command.Use, "FILE") {
			command.ValidArgsFunction = cobra.NoFileCompletions
		}
	}
	if command.Long != "" && !strings.HasPrefix(command.Long, command.Short) {
		command.Long = command.Short + ".\n\n" + command.Long
	}
	command.Example = "  " + strings.ReplaceAll(command.Example, "\n", "\n  ")
}

func needSubcommand(command *cobra.Command, args []string) error {
	if len(args) > 0 {
		if similar := command.SuggestionsFor(args[0]); len(similar) > 0 {
			return usage("unknown command %q: did you mean %s?", args[0], strings.Join(similar, " or "))
		}
	}
	var names []string
	for _, child := range command.Commands() {
		if child.IsAvailableCommand() {
			names = append(names, child.Name())
		}
	}
	if len(args) > 0 {
		return usage("unknown command %q: use one of %s", args[0], strings.Join(names, ", "))
	}
	return usage("missing a command: use one of %s", strings.Join(names, ", "))
}

func synopsis(command *cobra.Command) string {
	if command.HasSubCommands() {
		return command.CommandPath() + " COMMAND"
	}
	return command.UseLine()
}

// checkArguments holds a command to its usage line, where [NAME] may be left out
// and NAME... may be repeated.
func checkArguments(command *cobra.Command, args []string) error {
	names := strings.Fields(command.Use)[1:]
	for i, name := range names {
		bare := strings.Trim(name, "[].")
		switch {
		case i >= len(args) && !strings.HasPrefix(name, "["):
			return fmt.Errorf("missing %s", bare)
		// An empty name is most likely a shell variable that was never set.
		case i < len(args) && args[i] == "" && bare != "VALUE" && bare != "DESCRIPTION":
			return fmt.Errorf("%s is empty", bare)
		}
	}
	if len(args) > len(names) && !strings.HasSuffix(command.Use, "...") {
		// It is not quoted, since it may be the rest of a secret.
		return fmt.Errorf("too many arguments: it takes %d, not %d", len(names), len(args))
	}
	return nil
}
