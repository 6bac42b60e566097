package main

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

// steadyLoad keeps 10,000 tasks unfinished: it sends a message of 100 for each 100 that finish.
// Unlike a run for a rate it has no beginning or end within the time that is measured.
type steadyLoad struct {
	*taskSet
	scheduler *client.Client
	// credits has an entry for each message that may be sent now.
	credits chan struct{}
	// repaid is how many credits finished tasks have given back.
	repaid int
}

const loadMessageTasks = 100

func (s *site) newSteadyLoad() *steadyLoad {
	load := &steadyLoad{
		taskSet: s.newTasks(math.MaxInt, s.spread), scheduler: s.scheduler,
		credits: make(chan struct{}, s.scaled(10_000)/loadMessageTasks),
	}
	for range cap(load.credits) {
		load.credits <- struct{}{}
	}
	return load
}

// outcome must be given every outcome, or the load stops.
func (l *steadyLoad) outcome(outcome events.Outcome) error {
	err := l.taskSet.outcome(outcome)
	if l.finishedCount()/loadMessageTasks > l.repaid {
		l.repaid++
		l.credits <- struct{}{}
	}
	return err
}

func (l *steadyLoad) follower() *client.Follower { return &client.Follower{Outcome: l.outcome} }

// during keeps the load up for as long as measure takes.
func (l *steadyLoad) during(ctx context.Context, measure func(context.Context) error) error {
	send := func(ctx context.Context, tasks ...events.Task) error {
		select {
		case <-l.credits:
			return l.scheduler.PublishTasks(ctx, tasks...)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	publish := func(ctx context.Context) error { return inMessages(ctx, l.expected, loadMessageTasks, l.task, send) }
	return errors.Join(inBackground(ctx, publish, measure), l.check())
}

// rateOver waits for a time, and returns how many tasks finished in each second of it.
func (l *steadyLoad) rateOver(ctx context.Context, window time.Duration) (float64, error) {
	began, before := time.Now(), l.finishedCount()
	err := sleep(ctx, window)
	return float64(l.finishedCount()-before) / time.Since(began).Seconds(), err
}
