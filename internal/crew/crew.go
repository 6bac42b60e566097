// Package crew runs the workers of one process, whose tasks are subprocesses.
package crew

import (
	"context"
	"errors"
	"sync"

	"github.com/plenum-dispatch/plenum/executors/local"
	"github.com/plenum-dispatch/plenum/executors/worker"
)

// Crew is a set of workers that drain together.
type Crew struct {
	tasks      local.Config
	removeLink func()
	// abort ends when running tasks are to be stopped.
	abort context.Context

	workers []*worker.Worker
	running sync.WaitGroup
	ended   chan struct{}
	end     func()

	mutex  sync.Mutex
	errors []error
}

// New returns a crew with no workers yet, which the caller must [Crew.Drain].
// Tasks are run as their configuration says, and are stopped when abort ends.
func New(abort context.Context, tasks local.Config) (_ *Crew, err error) {
	c := &Crew{tasks: tasks, abort: abort, ended: make(chan struct{})}
	c.end = sync.OnceFunc(func() { close(c.ended) })
	if c.tasks.Environ, c.removeLink, err = withOwnProgram(tasks.Environ); err != nil {
		return nil, err
	}
	return c, nil
}

// Add starts a worker, and returns its executor's module path once Plenum counts
// on it. The context bounds only that.
func (c *Crew) Add(ctx context.Context, config worker.Config) (string, error) {
	config.SupportsMultiTeam = true
	attached, err := worker.Attach(ctx, config)
	if err != nil {
		return "", err
	}
	tasks := c.tasks
	tasks.Settings = attached.Settings()
	executor, err := local.New(tasks)
	if err != nil {
		attached.Close()
		return "", err
	}

	c.workers = append(c.workers, attached)
	c.running.Go(func() {
		defer c.end()
		err := attached.Run(c.abort, executor.Run)
		c.mutex.Lock()
		defer c.mutex.Unlock()
		c.errors = append(c.errors, err)
	})
	select {
	case <-attached.Ready():
		return attached.Executor(), nil
	case <-c.ended:
		return "", errors.New("the worker ended before it was ready")
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
}

// Ended is closed once any worker has ended, as one does when Plenum refuses it.
func (c *Crew) Ended() <-chan struct{} { return c.ended }

// Drain claims nothing more, waits until every task has ended and is reported,
// and returns what went wrong with the workers.
func (c *Crew) Drain() error {
	for _, member := range c.workers {
		member.Drain()
	}
	c.running.Wait()
	c.removeLink()
	return errors.Join(c.errors...)
}
