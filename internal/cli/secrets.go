package cli

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

// vault makes the commands that variables and connections have in common.
type vault struct {
	*app
	noun, plural string
	// argument is what a key is called in a usage line, and example is one.
	argument, example string
}

const (
	resolveHelp = "It looks in the server's secrets file, then its environment, then the database, and in each a team's\nvalue comes before the global one. Inside a task, the team is the task's."
	ownerHelp   = "the `TEAM` that owns it, if it is new (default none)"
)

func (v vault) keys() cobra.CompletionFunc {
	return firstArgument(namesIn(v.app, "/"+v.plural, func(secret api.StoredSecret) string { return secret.Key }))
}

func (v vault) resolve(ctx context.Context, key, teamName string) (api.ResolvedSecret, error) {
	secret, err := call[api.ResolvedSecret](ctx, v.app, get(apiclient.Path(v.plural, key), url.Values{"team_name": {teamName}}))
	if teamName == "" && !v.sources.InTask() && hasStatus(err, http.StatusNotFound) {
		err = fmt.Errorf("%w\nFor one that belongs to a team, give --team-name", err)
	}
	return secret, err
}

func (v vault) stored(ctx context.Context, teamName string) ([]api.StoredSecret, error) {
	return fetch[api.StoredSecret](ctx, v.app, "/"+v.plural, url.Values{"team_name": {teamName}})
}

func (v vault) listCommand(show func([]api.StoredSecret) error) *cobra.Command {
	var teamName string
	command := &cobra.Command{
		Use: "list", Short: "List the stored " + v.plural + ", without their values", Example: "plenum " + v.plural + " list --team-name team_a",
		RunE: func(command *cobra.Command, _ []string) error {
			stored, err := v.stored(command.Context(), teamName)
			if err != nil {
				return err
			}
			return show(stored)
		},
	}
	v.teamFlag(command, &teamName, "only this `TEAM`'s, or with _global those of none")
	v.outputFlag(command)
	return command
}

func (v vault) deleteCommand() *cobra.Command {
	var teamName string
	command := &cobra.Command{
		Use: "delete " + v.argument, Short: "Delete a stored " + v.noun, Example: "plenum " + v.plural + " delete " + v.example,
		ValidArgsFunction: v.keys(),
		RunE: func(command *cobra.Command, args []string) error {
			if teamName != "" {
				stored, err := v.stored(command.Context(), teamName)
				if err != nil {
					return err
				}
				if !slices.ContainsFunc(stored, func(secret api.StoredSecret) bool { return secret.Key == args[0] }) {
					return fmt.Errorf("%s has no %s %q", teamName, v.noun, args[0])
				}
			}
			return v.deleteEach(v.plural)(command, args)
		},
	}
	v.teamFlag(command, &teamName, "only if this `TEAM` owns it")
	return command
}

// importCommand asks existing what to do about a key that exists.
func (v vault) importCommand(existing func() string) *cobra.Command {
	var teamName string
	command := &cobra.Command{
		Use: "import FILE", Short: "Import what export or airflow " + v.plural + " export writes, whole or not at all",
		Example: fmt.Sprintf("plenum %s import %[1]s.json --team-name team_a", v.plural),
		RunE: func(command *cobra.Command, args []string) error {
			return v.importFile(command.Context(), v.plural, args[0], url.Values{
				"filename": {filepath.Base(args[0])}, "team_name": {teamName}, "existing": {existing()},
			})
		},
	}
	v.teamFlag(command, &teamName, "the `TEAM` that owns the entries that name none")
	return command
}

var exportFormats = map[string]string{".yaml": "yaml", ".yml": "yaml", ".env": "env"}

func (v vault) exportCommand() *cobra.Command {
	var teamName, format string
	command := &cobra.Command{
		Use: "export FILE", Short: "Write the stored " + v.plural + " with their values, or with - print them",
		Example: fmt.Sprintf("plenum %s export %[1]s.json", v.plural),
		RunE: func(command *cobra.Command, args []string) error {
			format := cmp.Or(format, exportFormats[strings.ToLower(filepath.Ext(args[0]))])
			exported, err := call[api.Export](command.Context(), v.app, get("/export/"+v.plural, url.Values{"format": {format}, "team_name": {teamName}}))
			if err != nil {
				return err
			}
			return v.export(args[0], count(exported.Count, v.noun), []byte(exported.Content))
		},
	}
	v.teamFlag(command, &teamName, "only this `TEAM`'s, or with _global those of none")
	choiceFlag(command, &format, "file-format", "", "the `FORMAT`, by default the extension's or else json", "json", "yaml", "env")
	return command
}

func (a *app) rotateCommand() *cobra.Command {
	return &cobra.Command{
		Use: "rotate-fernet-key", Short: "Encrypt every stored value with the newest Fernet key",
		Long:    "First put the new key before the old one in [core] fernet_key, and restart every replica. Afterwards the old one can go.",
		Example: "plenum rotate-fernet-key",
		RunE: func(command *cobra.Command, _ []string) error {
			rotation, err := call[api.Rotation](command.Context(), a, post("/fernet/rotate", nil))
			if err != nil {
				return err
			}
			return a.say("Encrypted %d of %s again.", rotation.Rotated, count(rotation.Total, "value"))
		},
	}
}
