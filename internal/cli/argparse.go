package cli

import (
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// manyValues annotates a flag that takes every word up to the next flag.
const manyValues = "plenum_many_values"

var negativeNumber = regexp.MustCompile(`^-\d*\.?\d+$`)

// likeArgparse rewrites two things that Airflow's parser accepts into what cobra's
// does: a negative number as an argument, and several values after one flag.
func likeArgparse(root *cobra.Command, args []string) []string {
	command, rest, err := root.Find(args)
	if err != nil || command.HasSubCommands() {
		return args
	}
	var flags, arguments []string
	var repeated string
	for i := 0; i < len(rest); i++ {
		word := rest[i]
		switch {
		case word == "--":
			arguments, i = append(arguments, rest[i+1:]...), len(rest)
		case strings.HasPrefix(word, "-") && word != "-" && !negativeNumber.MatchString(word):
			flags, repeated = append(flags, word), ""
			flag := awaitingValue(command, word)
			if flag == nil {
				continue
			}
			if i++; i == len(rest) {
				return args // The value is missing, as cobra will say.
			}
			if flags = append(flags, rest[i]); flag.Annotations[manyValues] != nil {
				repeated = "--" + flag.Name
			}
		case repeated != "":
			flags = append(flags, repeated, word)
		default:
			arguments = append(arguments, word)
		}
	}
	return slices.Concat(strings.Fields(command.CommandPath())[1:], flags, []string{"--"}, arguments)
}

// awaitingValue returns the flag whose value is the word after this one, if any.
func awaitingValue(command *cobra.Command, word string) *pflag.Flag {
	command.InheritedFlags() // It merges them into the command's own.
	flags := command.Flags()
	if name, isLong := strings.CutPrefix(word, "--"); isLong {
		if flag := flags.Lookup(name); flag != nil && flag.NoOptDefVal == "" {
			return flag
		}
		return nil
	}
	// In a run of short flags, the first that takes a value takes the rest of the word.
	for i := 1; i < len(word); i++ {
		if flag := flags.ShorthandLookup(word[i : i+1]); flag != nil && flag.NoOptDefVal == "" {
			if i == len(word)-1 {
				return flag
			}
			break
		}
	}
	return nil
}
