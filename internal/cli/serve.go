package cli

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/server"
)

// settingFlags each set the [plenum] key of their name.
var settingFlags = []struct{ name, help string }{
	{"data-dir", "the `DIR` that holds all state (default $PLENUM_HOME, else the user's state folder; for root, /var/lib/plenum)"},
	{"database-url", "the `URL` of a Postgres database (default a private Postgres)"},
	{"nats-url", "the `URL` of a NATS server with JetStream (default the embedded one)"},
	{"nats-listen", "the embedded NATS server's `HOST:PORT` (default 127.0.0.1:4222)"},
	{"listen", "the `HOST:PORT` of the console, the API, /metrics, /healthz and /readyz (default 127.0.0.1:8480)"},
	{"log-level", "the lowest `LEVEL` to log: debug, info, warning, error (default info)"},
	{"log-format", "the log's `FORMAT`: text, json (default text)"},
}

func (a *app) serveCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "serve",
		Short: "Run the dispatcher and its API",
		Long: `With no settings it starts a private Postgres and an embedded NATS, both on loopback, and writes an Admin
token to admin.token in the data folder, unless PLENUM_ADMIN_TOKEN gives one. Port 0 picks a free port.`,
		Example: `plenum serve
plenum serve --config airflow.cfg --apply catalog.yaml
plenum serve --database-url postgres://plenum@db/plenum --nats-url nats://broker:4222 --listen :8480`,
		RunE: func(command *cobra.Command, _ []string) error {
			options, err := a.serverOptions(command, slog.LevelInfo)
			if err != nil {
				return err
			}
			stop, _, release := onSignals(command.Context(), options.Logger)
			defer release()
			return serve(stop, options, func(ctx context.Context, _ *server.Server) error {
				<-ctx.Done()
				return nil
			})
		},
	}
	a.serverFlags(command)
	return command
}

func (a *app) serverFlags(command *cobra.Command) {
	a.configFlag(command)
	command.Flags().Var(nonEmpty(new(string)), "apply", "a catalog `FILE` to apply before the configuration is checked against the teams")
	for _, flag := range settingFlags {
		command.Flags().String(flag.name, "", flag.help)
	}
}

// serve runs a replica for as long as work lasts. The context of that ends with
// stop, or when a part of the replica fails.
func serve(stop context.Context, options server.Options, work func(context.Context, *server.Server) error) error {
	replica, err := server.Start(stop, options)
	if err != nil {
		return unlessSignalled(stop, err)
	}
	ctx, cancel := context.WithCancel(stop)
	failed := make(chan error, 1)
	go func() {
		defer close(failed)
		select {
		case err := <-replica.Failed():
			failed <- err
			cancel()
		case <-ctx.Done():
		}
	}()
	err = work(ctx, replica)
	cancel()
	return errors.Join(cmp.Or(<-failed, err), replica.Stop())
}

// serverOptions reads the configuration and the catalog, and finds the mistakes
// of both at once. The level is the log's if none is set.
func (a *app) serverOptions(command *cobra.Command, level slog.Level) (server.Options, error) {
	loaded, err := a.sources.Config()
	if err != nil {
		return server.Options{}, err
	}
	for _, setting := range settingFlags {
		if flag := command.Flag(setting.name); flag.Changed {
			loaded.Override(strings.ReplaceAll(flag.Name, "-", "_"), flag.Value.String(), "--"+flag.Name)
		}
	}
	settings, problems := loaded.Settings()
	file, fileErr := a.readCatalog(command.Flag("apply").Value.String())
	if err := errors.Join(problems.Err(), fileErr); err != nil {
		if slices.ContainsFunc(problems, func(problem config.Problem) bool { return !problem.Warning && strings.HasPrefix(problem.Where, "--") }) {
			err = usageError{err}
		}
		return server.Options{}, err
	}

	if isSet(loaded, "log_level") {
		level = settings.LogLevel
	}
	log := a.newLogger(settings.LogFormat, level)
	for _, problem := range problems.Warnings() {
		log.Warn(problem.What, "where", problem.Where, "fix", problem.Fix)
	}
	return server.Options{
		Config: loaded, Settings: settings, Apply: file, AdminToken: a.sources.Variable("PLENUM_ADMIN_TOKEN"),
		Environ: a.sources.Environ, Version: a.version, Logger: log,
	}, nil
}

// readCatalog parses a catalog file. With no path there is none.
func (a *app) readCatalog(path string) (*catalog.File, error) {
	if path == "" {
		return nil, nil
	}
	content, err := a.readFile(path, catalog.MaxBytes)
	if err != nil {
		return nil, err
	}
	file, err := catalog.Parse(content)
	return file, inFile(path, err)
}

func isSet(loaded *config.Config, key string) bool {
	entries, _ := loaded.List() // Its mistakes are among those of the settings.
	return slices.ContainsFunc(entries, func(entry config.Entry) bool {
		return entry.Team == "" && entry.Section == "plenum" && entry.Key == key && entry.Source != "default"
	})
}

func (a *app) newLogger(format string, level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if format == "json" {
		return slog.New(slog.NewJSONHandler(a.stderr, options))
	}
	return slog.New(slog.NewTextHandler(a.stderr, options))
}
