package cli

import (
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/catalog"
)

func (a *app) applyCommand() *cobra.Command {
	var path string
	var dryRun, prune, allowMove bool
	command := &cobra.Command{
		Use:   "apply",
		Short: "Apply a catalog, whole or not at all, and print what changed",
		Long:  "An entry changes only the fields that it names, and null resets one.",
		Example: `plenum apply -f catalog.yaml
plenum apply -f catalog.yaml --prune --dry-run`,
		RunE: func(command *cobra.Command, _ []string) error {
			content, err := a.readUpload(path, catalog.MaxBytes)
			if err != nil {
				return err
			}
			apply := post("/catalog", content)
			apply.query = url.Values{
				"dry_run": {strconv.FormatBool(dryRun)}, "prune": {strconv.FormatBool(prune)}, "allow_move": {strconv.FormatBool(allowMove)},
			}
			if err = a.change(command.Context(), apply); err == nil && dryRun {
				a.tell("That was a dry run: nothing was applied.")
			}
			return inSentFile(path, err)
		},
	}
	flags := command.Flags()
	flags.VarP(nonEmpty(&path), "file", "f", "the catalog's `FILE`, in YAML or JSON, or - for standard input")
	flags.BoolVar(&dryRun, "dry-run", false, "print what would change, and change nothing")
	flags.BoolVar(&prune, "prune", false, "delete what the file does not list, in the sections that it has")
	flags.BoolVar(&allowMove, "allow-move", false, "let a Dag move to another team")
	require(command, "file")
	return command
}
