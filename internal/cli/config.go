package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/bootstrap"
	"github.com/plenum-dispatch/plenum/internal/broker"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var entryTable = table.Of[config.Entry]{
	Empty: "No settings.", Header: []string{"team_name", "section", "key", "source", "value"},
	Row: func(entry config.Entry) []any {
		return []any{entry.Team, entry.Section, entry.Key, entry.Source, entry.Value}
	},
}

func (a *app) configCommand() *cobra.Command {
	command := group("config", "Check and read the configuration", a.checkConfigCommand(), a.getValueCommand(), a.listConfigCommand(), a.natsKeysCommand())
	a.configFlag(command)
	return command
}

// heed prints the warnings among problems, and returns the rest.
func (a *app) heed(problems config.Problems) error {
	for _, problem := range problems.Warnings() {
		a.tell("%s", problem)
	}
	return problems.Err()
}

func (a *app) checkConfigCommand() *cobra.Command {
	var catalogPath string
	command := &cobra.Command{
		Use: "check", Short: "Report every mistake in the configuration, and in a catalog, at once",
		Long:    "Whether the teams that the configuration names exist is asked only of a catalog. Warnings alone are no failure.",
		Example: "plenum config check --config airflow.cfg --catalog catalog.yaml",
		RunE: func(*cobra.Command, []string) error {
			if _, _, err := a.rehearseStart(catalogPath, false); err != nil {
				return err
			}
			checked := cmp.Or(config.Locate(a.sources.ConfigFile, a.sources.Environ), "the environment (there is no configuration file)")
			if catalogPath != "" {
				checked += " or " + fileName(catalogPath)
			}
			return a.say("No mistakes in %s.", checked)
		},
	}
	command.Flags().Var(nonEmpty(&catalogPath), "catalog", "a catalog `FILE` to check too")
	return command
}

// rehearseStart builds what a new server would, and goes on after a mistake to
// find the others. A server starts without a configured bundle whose team is
// missing, which is a mistake here unless allowOrphans is set.
func (a *app) rehearseStart(catalogPath string, allowOrphans bool) (config.Settings, catalog.State, error) {
	file, catalogErr := a.readCatalog(catalogPath)
	loaded, err := a.sources.Config()
	if err != nil {
		return config.Settings{}, catalog.State{}, errors.Join(err, catalogErr)
	}
	settings, problems := loaded.Settings()
	if file == nil {
		return settings, catalog.State{}, errors.Join(a.heed(problems), catalogErr)
	}

	state, orphans, err := bootstrap.Catalog(catalog.Empty(), file, settings)
	if err == nil {
		for _, warning := range catalog.Warnings(catalog.Empty(), state) {
			a.tell("%s: warning: %s", fileName(catalogPath), warning)
		}
	}
	// They are the file's, since a catalog with mistakes leaves no state to ask.
	var teams []events.Team
	names, _ := file.Names("teams")
	for _, name := range names {
		teams = append(teams, events.Team(name))
	}
	for _, bundle := range orphans {
		if allowOrphans && !slices.Contains(settings.Executors.Teams(), bundle.Team) {
			a.tell("warning: bundle %q is left out, since the catalog has no team %q", bundle.Name, bundle.Team)
			teams = append(teams, bundle.Team)
		}
	}
	return settings, state, errors.Join(a.heed(append(problems, loaded.CheckTeams(teams)...)), inFile(catalogPath, err))
}

func (a *app) getValueCommand() *cobra.Command {
	var teamName string
	command := &cobra.Command{
		Use: "get-value SECTION KEY", Short: "Print one value, unmasked, running its command if it has one",
		Long: "As in Airflow, a team that does not set an option gets the built-in default, and never the global value.",
		Example: `plenum config get-value core executor
plenum config get-value celery broker_url --team-name team_a`,
		RunE: func(_ *cobra.Command, args []string) error {
			loaded, err := a.sources.Config()
			if err != nil {
				return err
			}
			team := events.TeamOfToken(teamName)
			value, found, err := loaded.Get(team, args[0], args[1])
			switch {
			case err != nil:
				return err
			case !found && team != "":
				return fmt.Errorf("[%s] %s is not set for team %s, and has no default", args[0], args[1], team)
			case !found:
				return fmt.Errorf("[%s] %s is not set, and has no default", args[0], args[1])
			}
			_, err = fmt.Fprintln(a.stdout, value)
			return err
		},
	}
	nameFlag(command, &teamName, teamFlagName, "the `TEAM` whose value to print", cobra.NoFileCompletions)
	return command
}

func (a *app) listConfigCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "list", Short: "List what is set and Plenum's defaults, each with its source, and with secrets masked",
		Example: "plenum config list --config airflow.cfg",
		RunE: func(*cobra.Command, []string) error {
			loaded, err := a.sources.Config()
			if err != nil {
				return err
			}
			entries, err := loaded.List()
			if err != nil {
				return err
			}
			return entryTable.Write(a.stdout, a.format, table.Items(entries...))
		},
	}
	a.outputFlag(command)
	return command
}

func (a *app) natsKeysCommand() *cobra.Command {
	return &cobra.Command{
		Use: "nats-keys", Short: "Make the key pair for an external NATS server's auth callout",
		Long:    "It prints two variables: the seed, which is Plenum's secret, and the public key, which is for NATS.",
		Example: "plenum config nats-keys",
		RunE: func(*cobra.Command, []string) error {
			seed, public, err := broker.NewCalloutKeys()
			if err != nil {
				return err
			}
			return a.sayLines("AIRFLOW__PLENUM__NATS_CALLOUT_SEED="+seed, "NATS_CALLOUT_ISSUER="+public)
		},
	}
}
