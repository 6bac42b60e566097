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
		return s.alongside(ctx, work, nil, func(ctx context.Context) error {
			samples, err := s.latencies(ctx, s.newTasks(b.samples, s.spread), started)
			if err == nil {
				round["idle_ms"] = quantile(samples, 0.5)
			}
			return err
		})
	}))
}

// quietInSharedPool times one team's tasks while another floods the same 32 slots.
func (b *bench) quietInSharedPool(ctx context.Context, round figures) error {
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
		return s.alongside(ctx, work, nil, func(ctx context.Context) error {
			flood, flooded := s.newTasks(b.tasks, all(0, "narrow")), make(chan error, 1)
			go func() { flooded <- errors.Join(s.publish(ctx, flood), s.awaitIntake(ctx)) }()
			for len(flooded) == 0 {
				samples, err := s.latencies(ctx, s.newTasks(1, all(1, "narrow")), started)
				if err != nil {
					return err
				}
				round["quiet_in_flood_worst_ms"] = max(round["quiet_in_flood_worst_ms"], samples[0])
			}
			if err := <-flooded; err != nil {
				return err
			}
			samples, err := s.latencies(ctx, s.newTasks(b.samples, all(1, "narrow")), started)
			if err == nil {
				round["quiet_p99"] = quantile(samples, 0.99) / float64(length.Milliseconds())
			}
			return err
		})
	})
}

func (s *site) latencies(ctx context.Context, tasks *taskSet, started <-chan time.Time) ([]float64, error) {
	send := func(number int) error { return s.scheduler.PublishTasks(ctx, tasks.task(number)) }
	return latencies(ctx, tasks.expected, send, started)
}

// latencies sends one task at a time, and returns the milliseconds from each
// sending to its start.
func latencies(ctx context.Context, count int, send func(number int) error, started <-chan time.Time) ([]float64, error) {
	var samples []float64
	for number := range count {
		// Uneven pauses, so that sending does not fall into step with anybody's timer.
		time.Sleep(time.Duration(10+number*7%17) * time.Millisecond)
		sent := time.Now()
		if err := send(number); err != nil {
			return nil, err
		}
		select {
		case at := <-started:
			samples = append(samples, at.Sub(sent).Seconds()*1000)
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	return samples, nil
}
