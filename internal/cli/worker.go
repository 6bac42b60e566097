package cli

import (
	"context"
	"errors"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/local"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/crew"
)

// defaultConcurrency is that of Airflow's Celery workers. Tasks mostly wait for
// other systems, so the number of cores would be too few.
const defaultConcurrency = 16

// workerRun is one run of plenum worker.
type workerRun struct {
	*app
	teamName, runAs string
	config          worker.Config
}

func (a *app) workerCommand() *cobra.Command {
	run := &workerRun{app: a, config: worker.Config{Concurrency: defaultConcurrency}}
	command := &cobra.Command{
		Use:   "worker",
		Short: "Run one executor's tasks as subprocesses",
		Long: `A task's payload is {"command": ["program", "argument", …]}, and what it prints goes to standard output.
On SIGINT or SIGTERM the worker finishes its tasks and exits. A second signal stops the tasks.`,
		Example: `plenum worker --team-name team_a --concurrency 4
PLENUM_TOKEN=$(cat worker.token) plenum worker --url https://plenum.example.com --run-as nobody`,
		RunE: run.run,
	}
	flags := command.Flags()
	a.teamFlag(command, &run.teamName, "the `TEAM` whose executor to serve (default a worker token's team, else a global executor)")
	flags.StringVar(&run.config.Executor, "executor", "", "the executor's alias, module path or class `NAME` (default the team's first)")
	flags.Var(wholeNumber(&run.config.Concurrency, 1, events.MaxConcurrency), "concurrency", "run at most `N` tasks at once")
	flags.StringVar(&run.config.Name, "name", "", "the worker's `NAME` in the ledger (default its host and process id)")
	runAsFlag(command, &run.runAs)
	return command
}

func runAsFlag(command *cobra.Command, user *string) {
	command.Flags().Var(nonEmpty(user), "run-as", "the `USER` that tasks run as, which takes root")
}

// checkRunAs finds a user that tasks cannot run as, before anything is started.
func checkRunAs(user string) error {
	_, err := local.New(local.Config{RunAs: user})
	return err
}

func (w *workerRun) run(command *cobra.Command, _ []string) error {
	if err := checkRunAs(w.runAs); err != nil {
		return err
	}
	to, err := w.endpoint()
	if err != nil {
		return err
	}
	w.config.Logger = w.logger()
	stop, abort, release := onSignals(command.Context(), w.config.Logger)
	defer release()
	workers, err := crew.New(abort, local.Config{Environ: w.sources.Environ, URL: to.URL, RunAs: w.runAs, Output: w.stdout, Secrets: []string{to.Token}})
	if err != nil {
		return err
	}
	if err = w.attach(stop, workers); err == nil {
		awaitEnd(stop, workers, w.config.Logger)
	}
	return errors.Join(unlessSignalled(stop, err), workers.Drain())
}

func (w *workerRun) attach(ctx context.Context, workers *crew.Crew) error {
	broker, err := w.broker(ctx)
	if err != nil {
		return err
	}
	w.config.URL, w.config.Token, w.config.NATSOptions = broker.URL, broker.Token, broker.Options
	if w.config.Team, err = w.team(ctx); err != nil {
		return err
	}
	executor, err := workers.Add(ctx, w.config)
	if err != nil {
		return err
	}
	w.config.Logger.Info("attached", "team", w.config.Team.Token(), "executor", executor, "concurrency", w.config.Concurrency)
	return nil
}

func (w *workerRun) team(ctx context.Context) (events.Team, error) {
	if w.teamName != "" {
		return events.TeamOfToken(w.teamName), nil
	}
	info, err := call[api.Info](ctx, w.app, get("/info", nil))
	// A worker token holds no role. That an Admin is in a team says nothing of what they mean to serve.
	if len(info.Roles) == 0 && len(info.Teams) == 1 {
		return info.Teams[0], err
	}
	return "", err
}

// logger follows the configuration as far as it can be read. The rest of that
// is the server's, and its mistakes are no reason for a worker not to start.
func (w *workerRun) logger() *slog.Logger {
	format, _ := w.sources.Setting("log_format")
	name, _ := w.sources.Setting("log_level")
	var level slog.Level
	if level.UnmarshalText([]byte(strings.TrimSuffix(strings.ToLower(name), "ing"))) != nil {
		level = slog.LevelInfo
	}
	return w.newLogger(strings.ToLower(format), level)
}

// awaitEnd returns when it is time to drain.
func awaitEnd(ctx context.Context, workers *crew.Crew, log *slog.Logger) {
	select {
	case <-ctx.Done():
		log.Info("draining: running tasks may finish, unless another signal stops them")
	case <-workers.Ended():
	}
}
