//go:build unix

package local

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

const defaultGracePeriod = 5 * time.Second

// Config says how tasks are run. The zero value works.
type Config struct {
	// Environ is the worker's own environment, which tasks inherit in part, and
	// on whose PATH programs are found. It is [os.Environ] if nil.
	Environ []string
	// Settings holds, by section and key, what is set for the executor's team.
	// Each becomes AIRFLOW__{TEAM}___{SECTION}__{KEY}, unless Environ sets it.
	Settings map[string]map[string]string
	// URL is Plenum's HTTP address. Tasks get it without any user or password.
	URL string
	// RunAs is the name or uid of the user that tasks run as, and needs root.
	// By default they run as the worker's user.
	RunAs string
	// Output gets what tasks print, in whole lines that start with
	// "[dag/run/task] ". Writes never overlap, and tasks wait for them. If it is
	// nil, output is kept only for the message of a failure.
	Output io.Writer
	// GracePeriod is the time from SIGTERM to SIGKILL, 5 seconds by default.
	GracePeriod time.Duration
	// Secrets are values that no task may see, such as the worker's token. A
	// variable whose value contains one is withheld.
	Secrets []string
}

// Executor runs tasks as subprocesses. It is safe for concurrent use.
type Executor struct {
	environment *environment
	account     *account  // nil runs tasks as the worker's user
	output      io.Writer // nil discards
	gracePeriod time.Duration
}

// New checks the configuration, and returns an executor for it.
func New(config Config) (*Executor, error) {
	if config.GracePeriod < 0 {
		return nil, fmt.Errorf("the grace period is %v, and cannot be negative", config.GracePeriod)
	}
	executor := &Executor{gracePeriod: cmp.Or(config.GracePeriod, defaultGracePeriod)}
	var err error
	if config.RunAs != "" {
		if executor.account, err = findAccount(config.RunAs, os.Geteuid()); err != nil {
			return nil, fmt.Errorf("cannot run tasks as %q: %w", config.RunAs, err)
		}
	}
	if executor.environment, err = newEnvironment(config, executor.account); err != nil {
		return nil, err
	}
	if config.Output != nil {
		executor.output = &lockedWriter{writer: config.Output}
	}
	return executor, nil
}

// Run runs a task to its end, and returns nil if it succeeded. The text of an
// error fits in a report: it says how the task ended and what it printed last,
// and quotes nothing of the payload but the program's name.
//
// When ctx is done the task is stopped, and the error wraps the context's cause.
func (e *Executor) Run(ctx context.Context, task events.Dispatch) error {
	if ctx.Err() != nil {
		return fmt.Errorf("the task was stopped before it started: %w", context.Cause(ctx))
	}
	command, err := parseCommand(task.Payload)
	if err != nil {
		return err
	}
	path, err := command.find(e.environment.searchPath())
	if err != nil {
		return err
	}
	process := &exec.Cmd{Path: path, Args: command, Env: e.environment.of(task)}

	var last tail
	var output io.Writer = &last
	if e.output != nil {
		lines := newLineWriter(e.output, task.Work)
		defer lines.flush()
		output = io.MultiWriter(&last, lines)
	}
	running, err := start(process, e.account, output)
	if err != nil {
		return command.startError(err)
	}
	stopped, err := running.wait(ctx, e.gracePeriod)
	switch _, exited := errors.AsType[*exec.ExitError](err); {
	case err != nil && !exited:
		return fmt.Errorf("wait for %s: %w", command, err)
	case stopped:
		// Even with status 0: a task that leaves politely has still not finished.
		return newFailure(command, process.ProcessState, context.Cause(ctx), &last)
	case exited:
		return newFailure(command, process.ProcessState, nil, &last)
	}
	return nil
}
