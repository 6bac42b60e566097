package main

import (
	"context"
	"errors"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

func (b *bench) idleLatency(ctx context.Context, round figures) error {
	started := make(chan time.Time, 1)
	work := func(context.Context, events.Dispatch) error {
		started <- time.Now()
		return nil
	}
	return errors.Join(b.riverIdleLatency(ctx, round), b.withSite(ctx, layout{}, func(s *site) error {
		task := s.newTasks("")
		return s.alongside(ctx, work, nil, func(ctx context.Context) error {
			samples, err := latencies(ctx, b.samples, func(number int) error { return s.scheduler.PublishTasks(ctx, task(number)) }, started)
			if err == nil {
				round["idle_ms"] = quantile(samples, 0.5)
			}
			return err
		})
	}))
}

// quietTeam times one team's tasks while another floods the same 32 slots.
func (b *bench) quietTeam(ctx context.Context, round figures) error {
	const length = 50 * time.Millisecond
	started := make(chan time.Time, 1)
	work := func(_ context.Context, task events.Dispatch) error {
		if task.Team == "team_1" {
			started <- time.Now()
		}
		time.Sleep(length)
		return nil
	}
	return b.withSite(ctx, layout{}, func(s *site) error {
		of := func(dagID string) func(int) events.Task {
			task := s.newTasks("narrow")
			return func(number int) events.Task {
				own := task(number)
				own.DagID = dagID
				return own
			}
		}
		sample := func(ctx context.Context, count int) ([]float64, error) {
			task := of("dag_1")
			return latencies(ctx, count, func(number int) error { return s.scheduler.PublishTasks(ctx, task(number)) }, started)
		}
		return s.alongside(ctx, work, nil, func(ctx context.Context) error {
			flood, flooded := of("dag_0"), make(chan error, 1)
			go func() {
				flooded <- errors.Join(inMessages(ctx, b.tasks, 100, flood, s.scheduler.PublishTasks), s.awaitIntake(ctx))
			}()
			for len(flooded) == 0 {
				samples, err := sample(ctx, 1)
				if err != nil {
					return err
				}
				round["quiet_in_flood_worst_ms"] = max(round["quiet_in_flood_worst_ms"], samples[0])
			}
			if err := <-flooded; err != nil {
				return err
			}
			samples, err := sample(ctx, b.samples)
			if err == nil {
				round["quiet_p99"] = quantile(samples, 0.99) / float64(length.Milliseconds())
			}
			return err
		})
	})
}
