package rig

import (
	"cmp"
	"context"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// patience is how long a test waits for something that must happen.
const patience = time.Minute

// Work runs a worker until the test ends, and returns once Plenum counts on it.
// By default it reaches this replica's broker as Admin.
func (r *Rig) Work(config worker.Config, handler worker.Handler) *worker.Worker {
	r.t.Helper()
	config.URL, config.Token = cmp.Or(config.URL, r.NATSURL), cmp.Or(config.Token, r.AdminToken)
	config.SupportsMultiTeam, config.Logger = true, testbed.Logger(r.t)
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	w, err := worker.Attach(ctx, config)
	if err != nil {
		r.t.Fatal(err)
	}
	r.inBackground(func(ctx context.Context) error {
		_ = w.Run(ctx, handler) // The test may have stopped the replica under it.
		return nil
	})
	select {
	case <-w.Ready():
	case <-ctx.Done():
		r.t.Fatal("the worker's first exchange was never answered")
	}
	return w
}

// Succeed is a handler whose tasks succeed at once.
func Succeed(context.Context, events.Dispatch) error { return nil }

// Held is a running task that ends when the test says so, or when it is stopped.
type Held struct {
	events.Dispatch
	result chan error
	// Stopped receives the cause if the task's context ends first.
	Stopped chan error
}

// End ends the task. An error fails it.
func (h *Held) End(err error) { h.result <- err }

// Hands hands a test each task that its workers start.
type Hands struct {
	rig     *Rig
	started chan *Held
}

// Hold starts workers whose tasks the test ends by hand.
func (r *Rig) Hold(configs ...worker.Config) *Hands {
	r.t.Helper()
	hands := &Hands{rig: r, started: make(chan *Held, events.MaxConcurrency)}
	for _, config := range configs {
		r.Work(config, hands.Handle)
	}
	return hands
}

// Handle is the workers' handler.
func (h *Hands) Handle(ctx context.Context, task events.Dispatch) error {
	held := &Held{Dispatch: task, result: make(chan error, 1), Stopped: make(chan error, 1)}
	h.started <- held
	select {
	case err := <-held.result:
		return err
	case <-ctx.Done():
		held.Stopped <- context.Cause(ctx)
		return context.Cause(ctx)
	}
}

// Next waits for the next task to start.
func (h *Hands) Next() *Held {
	h.rig.t.Helper()
	select {
	case held := <-h.started:
		return held
	case <-time.After(patience):
		h.rig.t.Fatal("no task started")
		return nil
	}
}
