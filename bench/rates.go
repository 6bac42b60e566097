package main

import (
	"cmp"
	"context"
	"errors"

	"github.com/plenum-dispatch/plenum/events"
)

// shape says how a run for a rate differs from the usual one, which is its zero value.
type shape struct {
	layout layout
	// toAMessage is 100 by default.
	toAMessage int
	// place is the layout's spread by default.
	place placement
	// prepare runs before the workers attach, and so before the clock.
	prepare func(*site, context.Context) error
	// during runs while the clock does. It may add figures of its own once its context ends.
	during func(*site, context.Context, figures) error
}

// rateRun makes the run that gives NAME_per_second, and any further keys that the shape adds.
func (b *bench) rateRun(name string, of shape, moreKeys ...string) run {
	key := name + "_per_second"
	return run{name, append(moreKeys, key), func(ctx context.Context, round figures) error {
		return b.rateOf(ctx, of, round, key)
	}}
}

func (b *bench) rateOf(ctx context.Context, of shape, round figures, key string) error {
	return b.withSite(ctx, of.layout, func(s *site) (err error) {
		if of.prepare != nil {
			if err := of.prepare(s, ctx); err != nil {
				return err
			}
		}
		round[key], err = s.rate(ctx, of, round)
		return err
	})
}

// rate runs tasks that do nothing, from the first publish until the scheduler has
// read the last outcome.
func (s *site) rate(ctx context.Context, of shape, round figures) (rate float64, err error) {
	if of.place == nil {
		of.place = s.spread
	}
	// They are made ahead of the clock, as River's jobs are.
	tasks, made := s.newTasks(s.tasks, of.place), make([]events.Task, s.tasks)
	for number := range made {
		made[number] = tasks.task(number)
	}
	task := func(number int) events.Task { return made[number] }
	measure := func(ctx context.Context) (err error) {
		rate, err = s.timeRate(ctx, tasks.tally, func(ctx context.Context) error {
			return inMessages(ctx, len(made), cmp.Or(of.toAMessage, 100), task, s.scheduler.PublishTasks)
		})
		return err
	}
	err = s.alongside(ctx, tasks.work, tasks.follower(), func(ctx context.Context) error {
		if of.during == nil {
			return measure(ctx)
		}
		return inBackground(ctx, func(ctx context.Context) error { return of.during(s, ctx, round) }, measure)
	})
	return rate, err
}

// parkLanes leaves three tasks waiting in each lane of the layout, whose pools must be closed.
func (s *site) parkLanes(ctx context.Context) error {
	return s.fillBacklog(ctx, s.newTasks(3*s.teams*s.pools.count, s.spread))
}

// fillBacklog publishes tasks for closed pools, and waits until they are all that waits in the ledger.
func (s *site) fillBacklog(ctx context.Context, tasks *taskSet) error {
	if err := s.publish(ctx, tasks); err != nil {
		return err
	}
	return s.awaitMetric(ctx, "plenum_tasks_waiting", float64(tasks.expected))
}

// longHistory keeps one database for all rounds, whose history therefore grows.
func (b *bench) longHistory(ctx context.Context, round figures) (err error) {
	if b.history == "" {
		if b.history, err = b.newDatabase(ctx); err != nil {
			return err
		}
		err = b.withSite(ctx, layout{database: b.history}, func(s *site) error {
			tasks := s.newTasks(b.deep, s.spread)
			return s.alongside(ctx, tasks.work, tasks.follower(), func(ctx context.Context) error {
				if err := s.publish(ctx, tasks); err != nil {
					return err
				}
				return errors.Join(tasks.wait(ctx), tasks.check())
			})
		})
		if err = errors.Join(err, b.vacuum(ctx, b.history)); err != nil {
			return err
		}
	}
	return b.rateOf(ctx, shape{layout: layout{database: b.history}}, round, "long_history_per_second")
}

// deepBacklog also takes the server's memory, as the backlog builds up.
func (b *bench) deepBacklog(ctx context.Context, round figures) error {
	return b.withSite(ctx, layout{}, func(s *site) (err error) {
		closed := func(number int) (int, string) { return number % s.dags, "closed" }
		for _, step := range []struct {
			figure string
			count  int
		}{{"memory_shallow_mb", b.deep / 10}, {"memory_deep_mb", b.deep - b.deep/10}} {
			if err := errors.Join(s.publish(ctx, s.newTasks(step.count, closed)), s.awaitIntake(ctx)); err != nil {
				return err
			}
			if round[step.figure], err = s.peakMegabytes(); err != nil {
				return err
			}
		}
		if err := b.vacuum(ctx, s.database); err != nil {
			return err
		}
		round["deep_backlog_per_second"], err = s.rate(ctx, shape{}, round)
		return err
	})
}

// replicas compares one replica with two, on the same external broker.
func (b *bench) replicas(ctx context.Context, round figures) error {
	err := withBroker(func(natsURL string) error {
		return b.rateOf(ctx, shape{layout: layout{natsURL: natsURL}}, round, "one_replica_per_second")
	})
	return errors.Join(err, withBroker(func(natsURL string) error {
		return b.withSite(ctx, layout{natsURL: natsURL}, func(s *site) error {
			second, err := b.serve(ctx, layout{database: s.database, natsURL: natsURL}.withDefaults())
			if err != nil {
				return err
			}
			round["two_replicas_per_second"], err = s.rate(ctx, shape{}, round)
			return errors.Join(err, b.stop(second))
		})
	}))
}
