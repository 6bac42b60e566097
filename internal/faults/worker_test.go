//go:build linux

package faults

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
)

// workerVariable turns the test binary into a worker process, and holds its settings.
const workerVariable = "PLENUM_FAULTS_WORKER"

const (
	workersInProcess = 50
	// workerConcurrency is low, so that a busy pool's tasks spread over many workers. The workers
	// of one process could still fill that pool, so that only Plenum keeps it in bounds.
	workerConcurrency = 2
)

type workerSettings struct {
	// Names has the name of each worker to run.
	Names           []string
	URL, RecordFile string
	Team            events.Team
}

// job is a task's payload.
type job struct {
	Slots    int
	Duration time.Duration
	// Until names a file. The task goes on until it exists.
	Until string
}

// runWorkers is the main function of a worker process. It returns when any of its workers ends.
func runWorkers(encoded string) error {
	var settings workerSettings
	if err := json.Unmarshal([]byte(encoded), &settings); err != nil {
		return err
	}
	file, err := os.OpenFile(settings.RecordFile, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	ends := make(chan error)
	for _, name := range settings.Names {
		go func() { ends <- runWorker(name, settings, file) }()
	}
	return <-ends
}

// runWorker runs one worker, which has a NATS connection of its own.
func runWorker(name string, settings workerSettings, records io.Writer) error {
	w, err := worker.Attach(context.Background(), worker.Config{
		URL: settings.URL, Token: adminToken, Name: name, Team: settings.Team, SupportsMultiTeam: true,
		Concurrency: workerConcurrency,
		// It would otherwise learn the nodes' own addresses, and go around its proxies.
		NATSOptions: []nats.Option{nats.IgnoreDiscoveredServers(), nats.RetryOnFailedConnect(true)},
	})
	if err != nil {
		return err
	}
	go func() {
		<-w.Ready()
		slog.Info("the worker is ready", "worker", name)
	}()
	return w.Run(context.Background(), func(ctx context.Context, task events.Dispatch) error {
		var work job
		if err := json.Unmarshal(task.Payload, &work); err != nil {
			return err
		}
		note := func(what happening) error {
			// One write, so that SIGKILL leaves a record whole or absent.
			_, err := fmt.Fprintln(records, what, task.ID, task.Pool, work.Slots, now(), name)
			return err
		}
		if err := note(started); err != nil {
			return err
		}
		if err := work.run(ctx); err != nil {
			return errors.Join(err, note(stopped))
		}
		return note(ended)
	})
}

func (j job) run(ctx context.Context) error {
	for pause := j.Duration; ; pause = 20 * time.Millisecond {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(pause):
		}
		if _, err := os.Stat(j.Until); j.Until == "" || err == nil {
			return nil
		}
	}
}
