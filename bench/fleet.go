package main

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/sourcegraph/conc/pool"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
)

// fleet is so many workers of so many slots. Each has its own connection.
type fleet struct{ workers, slots int }

var usualFleet = fleet{workers: 50, slots: slots / 50}

// withFleet calls run once Plenum counts on every worker. They serve a team's executor, or with
// no team the global one.
func (s *site) withFleet(
	ctx context.Context, team events.Team, size fleet, handler worker.Handler, run func(context.Context) error,
) error {
	wanted := object{"kind": "worker"}
	if team != "" {
		wanted["team_name"] = team
	}
	token, err := s.newToken(ctx, wanted)
	if err != nil {
		return err
	}
	config := worker.Config{
		URL: s.natsURL, Token: token, Team: team, SupportsMultiTeam: true, Concurrency: size.slots,
		// Thousands of workers can keep a server too busy to greet the next within the default 2 seconds.
		NATSOptions: []nats.Option{nats.Timeout(30 * time.Second)}, Logger: slog.New(slog.DiscardHandler),
	}

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	attaching := pool.New().WithMaxGoroutines(64)
	for range size.workers {
		attaching.Go(func() {
			if ctx.Err() != nil {
				return
			}
			w, err := worker.Attach(ctx, config)
			if err != nil {
				stop(err)
				return
			}
			// Only the first cause is kept, so a worker that cannot report once the run is over fails nothing.
			running.Go(func() { stop(errors.Join(errors.New("a worker has stopped"), w.Run(ctx, handler))) })
			select {
			case <-w.Ready():
			case <-ctx.Done():
			}
		})
	}
	attaching.Wait()
	if ctx.Err() == nil {
		err = run(ctx)
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// fleetIdle measures the cores that the server and its Postgres use for 2,000 workers with nothing to do.
func (b *bench) fleetIdle(ctx context.Context, round figures) error {
	postmaster, err := b.postmaster(ctx)
	if errors.Is(err, errPostgresNotLocal) {
		b.logf("is left out: %v", err)
		return nil
	}
	if err != nil {
		return err
	}
	return b.withSite(ctx, layout{fleet: fleet{b.scaled(2000), 4}}, func(s *site) error {
		noWork := func(context.Context, events.Dispatch) error { return errors.New("no task was published") }
		return s.alongside(ctx, noWork, nil, func(ctx context.Context) error {
			// This lets the work of attaching end. The full window is two whole heartbeats.
			if err := sleep(ctx, b.window/4); err != nil {
				return err
			}
			before, beforeErr := cpuSeconds(s.command.Process.Pid, postmaster)
			began := time.Now()
			sleepErr := sleep(ctx, b.window)
			after, afterErr := cpuSeconds(s.command.Process.Pid, postmaster)
			round["fleet_idle_cores"] = (after - before) / time.Since(began).Seconds()
			return errors.Join(beforeErr, sleepErr, afterErr)
		})
	})
}
