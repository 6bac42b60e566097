package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

// rate runs tasks that do nothing, from the first publish until the scheduler has
// read the last outcome.
func (s *site) rate(ctx context.Context, count, toAMessage int) (rate float64, err error) {
	tally := newTally(count)
	// Made ahead of the clock, as River's jobs are.
	tasks, newTask := make([]events.Task, count), s.newTasks("")
	for number := range tasks {
		tasks[number] = newTask(number)
	}
	task := func(number int) events.Task { return tasks[number] }
	work := func(_ context.Context, task events.Dispatch) error {
		tally.run(task.MapIndex)
		return nil
	}
	follower := &client.Follower{Outcome: func(outcome events.Outcome) error {
		if outcome.State == events.Success {
			tally.finish(outcome.MapIndex)
		} else if outcome.State.Final() {
			return fmt.Errorf("a task is %s: %s", outcome.State, outcome.Message)
		}
		return nil
	}}
	err = s.alongside(ctx, work, follower, func(ctx context.Context) (err error) {
		tally.began = time.Now()
		if err = inMessages(ctx, count, toAMessage, task, s.scheduler.PublishTasks); err == nil {
			rate, err = tally.rate(ctx)
		}
		return err
	})
	return rate, err
}

func (b *bench) rateOf(ctx context.Context, plan layout, toAMessage int, round figures, name string) error {
	return b.withSite(ctx, plan, func(s *site) (err error) {
		round[name], err = s.rate(ctx, b.tasks, toAMessage)
		return err
	})
}

func (b *bench) single(ctx context.Context, round figures) error {
	return b.rateOf(ctx, layout{}, 1, round, "single_per_second")
}

func (b *bench) batched(ctx context.Context, round figures) error {
	return b.rateOf(ctx, layout{}, 100, round, "batched_per_second")
}

// emptyLedger is batched again, to stand between the two runs on a full one.
func (b *bench) emptyLedger(ctx context.Context, round figures) error {
	return b.rateOf(ctx, layout{}, 100, round, "empty_ledger_per_second")
}

func (b *bench) manyTeams(ctx context.Context, round figures) error {
	return b.rateOf(ctx, layout{teams: 200, dags: 10_000}, 100, round, "many_teams_per_second")
}

// longHistory keeps one database for all rounds, whose history therefore grows.
func (b *bench) longHistory(ctx context.Context, round figures) (err error) {
	if b.history == "" {
		if b.history, err = b.newDatabase(ctx); err != nil {
			return err
		}
		err = b.withSite(ctx, layout{database: b.history}, func(s *site) error {
			_, err := s.rate(ctx, b.deep, 100)
			return err
		})
		// Now, or autovacuum would do it in the middle of some other run.
		if err = errors.Join(err, execute(ctx, b.history, "vacuum analyze")); err != nil {
			return err
		}
	}
	return b.rateOf(ctx, layout{database: b.history}, 100, round, "long_history_per_second")
}

// deepBacklog also takes the server's memory, as the backlog builds up.
func (b *bench) deepBacklog(ctx context.Context, round figures) error {
	return b.withSite(ctx, layout{}, func(s *site) (err error) {
		for _, step := range []struct {
			figure string
			count  int
		}{{"memory_shallow_mb", b.deep / 10}, {"memory_deep_mb", b.deep - b.deep/10}} {
			task := s.newTasks("closed")
			if err := errors.Join(inMessages(ctx, step.count, 100, task, s.scheduler.PublishTasks), s.awaitIntake(ctx)); err != nil {
				return err
			}
			if round[step.figure], err = s.peakMegabytes(); err != nil {
				return err
			}
		}
		// As for the history: what is measured is a deep backlog, not its arrival.
		if err := execute(ctx, s.database, "vacuum analyze"); err != nil {
			return err
		}
		round["deep_backlog_per_second"], err = s.rate(ctx, b.tasks, 100)
		return err
	})
}

// replicas compares one replica with two, on the same external broker.
func (b *bench) replicas(ctx context.Context, round figures) error {
	err := withBroker(func(natsURL string) error {
		return b.rateOf(ctx, layout{natsURL: natsURL}, 100, round, "one_replica_per_second")
	})
	return errors.Join(err, withBroker(func(natsURL string) error {
		return b.withSite(ctx, layout{natsURL: natsURL}, func(s *site) error {
			second, err := b.serve(ctx, s.database, natsURL)
			if err != nil {
				return err
			}
			round["two_replicas_per_second"], err = s.rate(ctx, b.tasks, 100)
			return errors.Join(err, second.stop())
		})
	}))
}
