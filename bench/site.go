package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/sourcegraph/conc/pool"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/executors/worker"
)

// slots is how many tasks run at once, in Plenum and in River.
const slots = 2000

type object = map[string]any

// layout says what installation to measure. Its zero value is a new one of ten teams.
type layout struct {
	teams, dags int
	database    string
	natsURL     string
}

// site is an installation, and a scheduler that is connected to it.
type site struct {
	*bench
	*server
	layout
	scheduler   *client.Client
	workerToken string
}

func (b *bench) withSite(ctx context.Context, plan layout, run func(*site) error) (err error) {
	if plan.database == "" {
		return b.withDatabase(ctx, func(databaseURL string) error {
			plan.database = databaseURL
			return b.withSite(ctx, plan, run)
		})
	}
	plan.teams, plan.dags = cmp.Or(plan.teams, 10), cmp.Or(plan.dags, 10)
	s := &site{bench: b, layout: plan}
	if s.server, err = b.serve(ctx, plan.database, plan.natsURL); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.stop()) }()

	_, applyErr := s.call(ctx, "/api/v1/catalog", plan.catalog())
	var infoErr, workerErr error
	s.natsURL, infoErr = s.field(ctx, "/api/v1/info", nil, "nats_url")
	s.workerToken, workerErr = s.field(ctx, "/api/v1/tokens", object{"name": rand.Text(), "kind": "worker"}, "secret")
	token, err := s.field(ctx, "/api/v1/tokens", object{"name": rand.Text(), "kind": "scheduler"}, "secret")
	if err := errors.Join(applyErr, infoErr, workerErr, err); err != nil {
		return err
	}
	if s.scheduler, err = client.Connect(s.natsURL, token); err != nil {
		return err
	}
	defer s.scheduler.Close()
	return run(s)
}

// catalog has teams of different weights that share default_pool and the global
// executor, so that every task goes through fair share at both.
func (l layout) catalog() object {
	var teams, bundles, dags []object
	for i := range l.teams {
		name := fmt.Sprint("team_", i)
		teams, bundles = append(teams, object{"name": name, "weight": 1 + i%3}), append(bundles, object{"name": name, "team_name": name})
	}
	for i := range l.dags {
		dags = append(dags, object{"dag_id": fmt.Sprint("dag_", i), "bundle_name": fmt.Sprint("team_", i%l.teams)})
	}
	return object{"teams": teams, "bundles": bundles, "dags": dags, "pools": []object{
		{"name": "default_pool", "slots": slots}, {"name": "closed", "slots": 0}, {"name": "narrow", "slots": 32},
	}}
}

var payload = []byte(`{"padding":"` + padding + `"}`)

// newTasks returns a maker of new tasks, dealt out over the Dags. A task's number is
// its map index, and its id is left to be derived.
func (s *site) newTasks(pool string) func(number int) events.Task {
	s.names++
	runID := fmt.Sprint("run_", s.names)
	return func(number int) events.Task {
		return events.Task{DagID: fmt.Sprint("dag_", number%s.dags), RunID: runID, TaskID: "task", MapIndex: &number, Pool: pool, Payload: payload}
	}
}

// inMessages sends count things, so many to a message. Each send waits for its
// acknowledgement, so enough are under way at once to keep the broker busy.
func inMessages[T any](ctx context.Context, count, toAMessage int, item func(int) T, send func(context.Context, ...T) error) error {
	var next atomic.Int64
	senders := pool.New().WithContext(ctx).WithCancelOnError().WithFirstError()
	for range max(256/toAMessage, 2) {
		senders.Go(func(ctx context.Context) error {
			for {
				var items []T
				for first := int(next.Add(int64(toAMessage))) - toAMessage; len(items) < min(toAMessage, count-first); {
					items = append(items, item(first+len(items)))
				}
				if len(items) == 0 {
					return nil
				}
				if err := send(ctx, items...); err != nil {
					return err
				}
			}
		})
	}
	return senders.Wait()
}

// alongside runs measure with a worker, and a follower if there is one, at work.
func (s *site) alongside(ctx context.Context, handler worker.Handler, follower *client.Follower, measure func(context.Context) error) error {
	w, err := worker.Attach(ctx, worker.Config{URL: s.natsURL, Token: s.workerToken, Concurrency: slots, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	ctx, finish := context.WithCancel(ctx)
	defer finish()
	parts := pool.New().WithContext(ctx).WithCancelOnError().WithFirstError()
	parts.Go(func(ctx context.Context) error { return w.Run(ctx, handler) })
	if follower != nil {
		parts.Go(func(ctx context.Context) error { return s.scheduler.Follow(ctx, *follower) })
	}
	parts.Go(func(ctx context.Context) error {
		defer finish()
		select {
		case <-w.Ready():
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if err := s.settle(ctx); err != nil {
			return err
		}
		return measure(ctx)
	})
	return parts.Wait()
}
