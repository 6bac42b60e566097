package main

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
)

type job struct {
	Number  int    `json:"number"`
	Padding string `json:"padding"`
}

func (job) Kind() string { return "bench" }

// withRiver runs River with the settings of its own benchmark.
func (b *bench) withRiver(ctx context.Context, work func(number int), run func(*river.Client[pgx.Tx]) error) error {
	return b.withDatabase(ctx, func(databaseURL string) error {
		pool, err := pgxpool.New(ctx, databaseURL)
		if err != nil {
			return err
		}
		defer pool.Close()
		driver, quiet := riverpgxv5.New(pool), slog.New(slog.DiscardHandler)
		migrator, err := rivermigrate.New(driver, &rivermigrate.Config{Logger: quiet})
		if err != nil {
			return err
		}
		if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
			return err
		}
		workers := river.NewWorkers()
		river.AddWorker(workers, river.WorkFunc(func(_ context.Context, job *river.Job[job]) error {
			work(job.Args.Number)
			return nil
		}))
		client, err := river.NewClient(driver, &river.Config{
			FetchCooldown: 2 * time.Millisecond, FetchPollInterval: 20 * time.Millisecond, Logger: quiet, Workers: workers,
			Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: slots}},
		})
		if err != nil {
			return err
		}
		if err := errors.Join(client.Start(ctx), b.settle(ctx)); err != nil {
			return err
		}
		return errors.Join(run(client), client.Stop(ctx))
	})
}

func (b *bench) river(ctx context.Context, round figures) error {
	tally := newTally(b.tasks)
	return b.withRiver(ctx, tally.run, func(client *river.Client[pgx.Tx]) (err error) {
		completed, unsubscribe := client.SubscribeConfig(&river.SubscribeConfig{ChanSize: b.tasks, Kinds: []river.EventKind{river.EventKindJobCompleted}})
		defer unsubscribe()
		go func() {
			for event := range completed {
				tally.finish(int(event.Job.ID - 1)) // The table is new, so its ids count from 1.
			}
		}()
		jobs := make([]river.InsertManyParams, b.tasks)
		for number := range jobs {
			jobs[number].Args = job{Number: number, Padding: padding}
		}
		tally.began = time.Now()
		for batch := range slices.Chunk(jobs, 5000) {
			if _, err := client.InsertMany(ctx, batch); err != nil {
				return err
			}
		}
		round["river_per_second"], err = tally.rate(ctx)
		return err
	})
}

func (b *bench) riverIdleLatency(ctx context.Context, round figures) error {
	started := make(chan time.Time, 1)
	return b.withRiver(ctx, func(int) { started <- time.Now() }, func(client *river.Client[pgx.Tx]) error {
		samples, err := latencies(ctx, b.samples, func(number int) error {
			_, err := client.Insert(ctx, job{Number: number, Padding: padding}, nil)
			return err
		}, started)
		if err == nil {
			round["river_idle_ms"] = quantile(samples, 0.5)
		}
		return err
	})
}
