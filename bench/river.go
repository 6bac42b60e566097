package main

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
	concpool "github.com/sourcegraph/conc/pool"
)

type job struct {
	Number  int    `json:"number"`
	Padding string `json:"padding"`
}

func (job) Kind() string { return "bench" }

type riverClient = river.Client[pgx.Tx]

// riverSetting is one way to give River its 2,000 workers. It is compared at the better of them.
type riverSetting struct {
	name  string
	fleet fleet
	// connections is the size of the pool that the clients share, or 0 for pgx's default. Each
	// client takes one more to listen on, and all must fit in Postgres's default of 100.
	connections int32
}

var riverSettings = []riverSetting{
	{name: "river_50_clients", fleet: usualFleet, connections: 20},
	{name: "river_1_client", fleet: fleet{1, slots}},
}

// withRiver runs River's clients, with the timings of its own benchmark.
func (b *bench) withRiver(
	ctx context.Context, setting riverSetting, work func(number int), run func([]*riverClient) error,
) error {
	return b.withDatabase(ctx, func(databaseURL string) (err error) {
		config, err := pgxpool.ParseConfig(databaseURL)
		if err != nil {
			return err
		}
		config.MaxConns = max(config.MaxConns, setting.connections)
		pool, err := pgxpool.NewWithConfig(ctx, config)
		if err != nil {
			return err
		}
		defer pool.Close()
		silent := slog.New(slog.DiscardHandler)
		migrator, err := rivermigrate.New(riverpgxv5.New(pool), &rivermigrate.Config{Logger: silent})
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
		clients := make([]*riverClient, setting.fleet.workers)
		for i := range clients {
			clients[i], err = river.NewClient(riverpgxv5.New(pool), &river.Config{
				ID: setting.name + "_" + strconv.Itoa(i), Logger: silent, Workers: workers,
				FetchCooldown: 2 * time.Millisecond, FetchPollInterval: 20 * time.Millisecond,
				Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: setting.fleet.slots}},
			})
			if err != nil {
				return err
			}
		}
		defer func() { err = errors.Join(err, forEachClient(ctx, clients, (*riverClient).Stop)) }()
		if err := errors.Join(forEachClient(ctx, clients, (*riverClient).Start), b.settle(ctx)); err != nil {
			return err
		}
		return run(clients)
	})
}

func forEachClient(ctx context.Context, clients []*riverClient, do func(*riverClient, context.Context) error) error {
	calls := concpool.New().WithErrors()
	for _, client := range clients {
		calls.Go(func() error { return do(client, ctx) })
	}
	return calls.Wait()
}

func (b *bench) river(ctx context.Context, round figures) error {
	for _, setting := range riverSettings {
		rate, err := b.riverRate(ctx, setting)
		if err != nil {
			return err
		}
		round[setting.name+"_per_second"], round["river_per_second"] = rate, max(rate, round["river_per_second"])
	}
	return nil
}

func (b *bench) riverRate(ctx context.Context, setting riverSetting) (rate float64, err error) {
	tally := newTally(b.tasks)
	err = b.withRiver(ctx, setting, tally.run, func(clients []*riverClient) (err error) {
		for _, client := range clients {
			completed, unsubscribe := client.SubscribeConfig(&river.SubscribeConfig{
				ChanSize: b.tasks, Kinds: []river.EventKind{river.EventKindJobCompleted},
			})
			defer unsubscribe()
			go func() {
				for event := range completed {
					tally.finish(int(event.Job.ID - 1)) // The table is new, so its ids count from 1.
				}
			}()
		}
		jobs := make([]river.InsertManyParams, b.tasks)
		for number := range jobs {
			jobs[number].Args = job{Number: number, Padding: padding}
		}
		rate, err = b.timeRate(ctx, tally, func(ctx context.Context) error {
			for batch := range slices.Chunk(jobs, 5000) {
				if _, err := clients[0].InsertMany(ctx, batch); err != nil {
					return err
				}
			}
			return nil
		})
		return err
	})
	return rate, err
}

func (b *bench) riverIdleLatency(ctx context.Context, round figures) error {
	var medians []float64
	for _, setting := range riverSettings {
		started := make(chan time.Time, 1)
		err := b.withRiver(ctx, setting, func(int) { started <- time.Now() }, func(clients []*riverClient) error {
			samples, err := latencies(ctx, b.samples, func(number int) error {
				_, err := clients[0].Insert(ctx, job{Number: number, Padding: padding}, nil)
				return err
			}, started)
			if err == nil {
				round[setting.name+"_idle_ms"] = quantile(samples, 0.5)
			}
			return err
		})
		if err != nil {
			return err
		}
		medians = append(medians, round[setting.name+"_idle_ms"])
	}
	round["river_idle_ms"] = slices.Min(medians)
	return nil
}
