package main

import (
	"context"
	"net/http"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/executors/worker"
)

// disturbance is something that team_0 does while the quiet team is timed.
type disturbance struct {
	// work is the handler of the usual fleet. It may be nil if the disturbance runs no task.
	work     worker.Handler
	follower *client.Follower
	// setUp, if there is one, runs before the quiet team is timed.
	setUp func(context.Context) error
	// cause starts the disturbance, and returns when it is over.
	cause func(context.Context) error
}

// untilDone makes a cause that calls start, and lasts until the tally is complete or the limit has passed.
func (s *site) untilDone(t *tally, start func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := s.complete(ctx, t, start)
		return err
	}
}

// flood publishes 200,000 tasks at once, and lasts until all have run.
func (s *site) flood(figures) disturbance {
	tasks := s.newTasks(2*s.tasks, all(0, ""))
	return disturbance{
		work: tasks.work, follower: tasks.follower(),
		cause: s.untilDone(tasks.tally, func(ctx context.Context) error { return s.publish(ctx, tasks) }),
	}
}

// fanout publishes one message of 1,000 asset events, and lasts until every run request has been read.
func (s *site) fanout(figures) disturbance {
	count := s.scaled(1000)
	requests, follower := s.followRunRequests(count)
	return disturbance{follower: follower, cause: s.untilDone(requests, func(ctx context.Context) error {
		return inMessages(ctx, count, count, assetEvent, s.scheduler.PublishAssetEvents)
	})}
}

// deleteDag deletes a Dag with 1,000,000 tasks waiting. It lasts until the rejection of each has been read,
// because a server may answer the request first, and reject in the background.
func (s *site) deleteDag(figures) disturbance {
	tasks, rejected := s.newTasks(s.deep, all(0, "closed")), make([]bool, s.deep)
	return disturbance{
		follower: &client.Follower{Outcome: func(outcome events.Outcome) error {
			if outcome.TaskID != tasks.name || outcome.Reason != events.UnknownDag {
				return requireSuccess(outcome)
			}
			// The tally expects one run before each end, and a rejection may be delivered twice.
			if !rejected[outcome.MapIndex] {
				rejected[outcome.MapIndex] = true
				tasks.run(outcome.MapIndex)
				tasks.finish(outcome.MapIndex)
			}
			return nil
		}},
		setUp: func(ctx context.Context) error {
			if err := s.fillBacklog(ctx, tasks); err != nil {
				return err
			}
			return s.vacuum(ctx, s.database)
		},
		cause: s.untilDone(tasks.tally, func(ctx context.Context) error {
			_, err := s.call(ctx, http.MethodDelete, "/api/v1/dags/"+dagName(0), nil)
			return err
		}),
	}
}
