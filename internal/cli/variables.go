package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var variableTable = table.Of[api.StoredSecret]{
	Empty: "No variables.", Header: []string{"key", "team_name", "description"},
	Row: func(variable api.StoredSecret) []any { return []any{variable.Key, variable.Team, variable.Description} },
}

func (a *app) variablesCommand() *cobra.Command {
	v := vault{app: a, noun: "variable", plural: "variables", argument: "KEY", example: "region"}
	existing := "overwrite"
	imports := v.importCommand(func() string { return existing })
	choiceFlag(imports, &existing, "action-on-existing-key", "a", "the `ACTION` for a key that exists", "overwrite", "skip", "fail")
	list := v.listCommand(func(stored []api.StoredSecret) error {
		return variableTable.Write(a.stdout, a.format, table.Items(stored...))
	})
	return group("variables", "Manage variables", v.setVariableCommand(), v.getVariableCommand(), list, v.deleteCommand(), imports, v.exportCommand())
}

func (v vault) setVariableCommand() *cobra.Command {
	var teamName, description, path string
	var asJSON bool
	command := &cobra.Command{
		Use: "set KEY [VALUE]", Short: "Store a variable, encrypted",
		Long: "Keys are unique across teams, and writing a value never changes its owner.",
		Example: `plenum variables set region eu-west-1 --team-name team_a
plenum variables set signing_key --from-file key.pem`,
		ValidArgsFunction: v.keys(),
		RunE: func(command *cobra.Command, args []string) error {
			value, err := v.variableValue(args[1:], path)
			if err != nil {
				return err
			}
			if asJSON {
				quoted, _ := json.Marshal(value) // A string always can be.
				value = string(quoted)
			}
			stored := api.SecretValue{Value: value, Team: events.Team(teamName), Description: description}
			return v.change(command.Context(), put(apiclient.Path(v.plural, args[0]), stored))
		},
	}
	v.teamFlag(command, &teamName, ownerHelp)
	command.Flags().StringVar(&description, "description", "", "`TEXT` that says what it is for")
	command.Flags().Var(nonEmpty(&path), "from-file", "take the value from a `FILE`, or with - from standard input, less a last line break")
	command.Flags().BoolVarP(&asJSON, "json", "j", false, "store the value as a JSON string")
	return command
}

// variableValue returns the argument, if there is one, or else the content of the file.
func (v vault) variableValue(args []string, path string) (value string, err error) {
	switch {
	case len(args) > 0 && path != "":
		return "", usage("give VALUE or --from-file, not both")
	case len(args) > 0:
		value = args[0]
	case path == "":
		return "", usage("missing VALUE")
	default:
		content, err := v.readFile(path, maxImportBytes)
		if err != nil {
			return "", err
		}
		value = strings.TrimSuffix(string(content), "\n")
	}
	// JSON would carry it to the server with the bad bytes replaced.
	if !utf8.ValidString(value) {
		return "", errors.New("the value is not valid UTF-8: encode it, for example as base64")
	}
	return value, nil
}

func (v vault) getVariableCommand() *cobra.Command {
	var teamName, fallback string
	var asJSON bool
	command := &cobra.Command{
		Use: "get KEY", Short: "Print a variable's value, as a team's task gets it", Long: resolveHelp,
		Example: "plenum variables get region --team-name team_a", ValidArgsFunction: v.keys(),
		RunE: func(command *cobra.Command, args []string) error {
			variable, err := v.resolve(command.Context(), args[0], teamName)
			switch {
			// A team that does not exist has the same status, and must not pass for an unset key.
			case command.Flag("default").Changed && hasStatus(err, http.StatusNotFound) && strings.HasPrefix(err.Error(), v.noun):
				variable.Value = fallback
			case err != nil:
				return err
			case asJSON:
				var compact bytes.Buffer
				if json.Compact(&compact, []byte(variable.Value)) != nil {
					return fmt.Errorf("variable %q does not hold JSON", args[0])
				}
				variable.Value = compact.String()
			}
			_, err = fmt.Fprintln(v.stdout, variable.Value)
			return err
		},
	}
	v.teamFlag(command, &teamName, "the `TEAM` whose task to resolve it for")
	command.Flags().StringVarP(&fallback, "default", "d", "", "the `VALUE` to print if there is no such variable")
	command.Flags().BoolVarP(&asJSON, "json", "j", false, "fail unless the value is JSON, and print it on one line")
	return command
}
