package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/executors/local"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/crew"
	"github.com/plenum-dispatch/plenum/internal/server"
	"github.com/plenum-dispatch/plenum/internal/standalone"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

// standaloneRun is one run of plenum standalone.
type standaloneRun struct {
	*app
	runAs, messagesPath string
	untilIdle           bool

	options  server.Options
	messages io.ReadCloser
}

func (a *app) standaloneCommand() *cobra.Command {
	run := &standaloneRun{app: a}
	command := &cobra.Command{
		Use:   "standalone",
		Short: "Run the server, with a worker for each LocalExecutor",
		Long: `On SIGINT or SIGTERM the workers finish their tasks, and then the server stops. A second signal stops the tasks.
Without --run-as, a task can read whatever this process can, the Admin token included.`,
		Example: `plenum standalone --config airflow.cfg --apply catalog.yaml
plenum standalone --config airflow.cfg --apply catalog.yaml --publish messages.jsonl --until-idle`,
		RunE: run.run,
	}
	command.Flags().Var(nonEmpty(&run.messagesPath), "publish", "a `FILE` of messages to send once the workers are ready")
	command.Flags().BoolVar(&run.untilIdle, "until-idle", false, "stop once nothing more can move, and print where everything went")
	runAsFlag(command, &run.runAs)
	a.serverFlags(command)
	return command
}

func (s *standaloneRun) run(command *cobra.Command, _ []string) (err error) {
	level := slog.LevelInfo
	if s.untilIdle {
		level = slog.LevelWarn // The report is what was asked for.
	}
	if s.options, err = s.serverOptions(command, level); err != nil {
		return err
	}
	if err := checkRunAs(s.runAs); err != nil {
		return err
	}
	if s.messagesPath != "" {
		if s.messages, err = s.open(s.messagesPath); err != nil {
			return err
		}
		defer s.messages.Close()
	}

	stop, abort, release := onSignals(command.Context(), s.options.Logger)
	defer release()
	return serve(stop, s.options, func(ctx context.Context, replica *server.Server) error {
		abort, stopTasks := context.WithCancel(abort)
		defer stopTasks()
		workers, err := crew.New(abort, local.Config{
			Environ: s.sources.Environ, URL: replica.URL, RunAs: s.runAs, Output: s.stdout,
			Secrets: []string{replica.AdminToken, replica.Broker.Token},
		})
		if err != nil {
			return err
		}
		err = s.work(ctx, replica, workers)
		if ctx.Err() != nil && stop.Err() == nil {
			stopTasks() // The server has failed, and workers that drain would wait for it.
		}
		return errors.Join(unlessSignalled(stop, err), workers.Drain())
	})
}

// work returns when it is time to drain the workers.
func (s *standaloneRun) work(ctx context.Context, replica *server.Server, workers *crew.Crew) error {
	if err := standalone.AddWorkers(ctx, workers, replica, s.options.Settings, s.options.Logger); err != nil {
		return err
	}
	var report standalone.Report
	if s.messages != nil {
		if _, err := s.publish(ctx, replica.Broker, s.messagesPath, s.messages, report.Note); err != nil {
			return err
		}
	}
	if !s.untilIdle {
		awaitEnd(ctx, workers, s.options.Logger)
		return nil
	}
	if err := standalone.AwaitIdle(ctx, replica); err != nil {
		return err
	}
	tlsConfig, err := trust.Client(cmp.Or(s.options.Settings.TLSCAFile, s.options.Settings.TLSCertFile))
	if err != nil {
		return err
	}
	return report.Write(ctx, s.stdout, apiclient.New(replica.URL, replica.AdminToken, tlsConfig))
}
