// Package standalone is what plenum standalone adds to a server: workers in the
// same process, and a report of where everything went.
package standalone

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/crew"
	"github.com/plenum-dispatch/plenum/internal/server"
)

const (
	// unlimitedConcurrency is for an executor whose parallelism has no limit.
	unlimitedConcurrency = 32
	idlePoll             = 25 * time.Millisecond
)

// AddWorkers gives the crew a worker for each LocalExecutor, and returns once all are ready.
func AddWorkers(ctx context.Context, workers *crew.Crew, replica *server.Server, settings config.Settings, log *slog.Logger) error {
	name, err := workerName(settings.DataDir)
	if err != nil {
		return err
	}
	// The data folder is locked, so a worker of this name is a predecessor that was
	// killed. Its tasks need not wait for their leases to run out.
	if err := replica.Ledger.Abandon(ctx, name); err != nil {
		return fmt.Errorf("end the tasks of an earlier start: %w", err)
	}
	for _, executor := range settings.Executors {
		log := log.With("team", executor.Team.Token(), "executor", executor.Name())
		if executor.ModulePath != executors.LocalExecutor {
			log.Info("this executor needs a worker of its own")
			continue
		}
		concurrency := min(cmp.Or(settings.Parallelism[executor.Team], unlimitedConcurrency), events.MaxConcurrency)
		if _, err := workers.Add(ctx, worker.Config{
			URL: replica.Broker.URL, Token: replica.Broker.Token, NATSOptions: replica.Broker.Options,
			Team: executor.Team, Executor: executor.ModulePath, Concurrency: concurrency, Name: name, Logger: log,
		}); err != nil {
			return fmt.Errorf("start a worker for %s: %w", executor.Team.Token(), err)
		}
		log.Info("attached", "concurrency", concurrency)
	}
	return nil
}

// workerName is the same at every start on one data folder.
func workerName(dataDir string) (string, error) {
	host, _ := os.Hostname() // Without it the name is as stable.
	folder, err := filepath.Abs(dataDir)
	if err != nil {
		return "", fmt.Errorf("find the data folder: %w", err)
	}
	// Names are limited, and it is a path's end that tells it from others.
	prefix, path := []rune("standalone@"+host+":"), []rune(folder)
	return string(prefix) + string(path[max(0, len(prefix)+len(path)-events.MaxNameLength):]), nil
}

// AwaitIdle returns once nothing more can move.
func AwaitIdle(ctx context.Context, replica *server.Server) error {
	poll := time.NewTicker(idlePoll)
	defer poll.Stop()
	for {
		if idle, err := replica.Dispatcher.Idle(ctx); err != nil {
			return fmt.Errorf("ask whether work remains: %w", err)
		} else if idle {
			return nil
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-poll.C:
		}
	}
}
