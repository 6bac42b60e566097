package main

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/sourcegraph/conc/pool"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

// padding brings a task's payload to 400 bytes.
var (
	padding = strings.Repeat("x", 400-len(`{"padding":""}`))
	payload = []byte(`{"padding":"` + padding + `"}`)
)

// placement gives a task the number of its Dag, and its pool. An empty pool is the default one.
type placement func(number int) (dag int, pool string)

// all puts every task in one Dag and one pool.
func all(dag int, pool string) placement { return func(int) (int, string) { return dag, pool } }

// taskSet is numbered tasks that do nothing. A task's number is its map index, and its id
// is left to be derived.
type taskSet struct {
	*tally
	// name is the task_id and the run_id of them all, which tells them from the site's other tasks.
	name  string
	place placement
}

func (s *site) newTasks(count int, place placement) *taskSet {
	s.names++
	return &taskSet{tally: newTally(count), name: fmt.Sprint("set_", s.names), place: place}
}

func (t *taskSet) task(number int) events.Task {
	dag, pool := t.place(number)
	return events.Task{
		DagID: dagName(dag), RunID: t.name, TaskID: t.name, MapIndex: &number, Pool: pool, Payload: payload,
	}
}

// work is the handler of the workers that run the set.
func (t *taskSet) work(_ context.Context, task events.Dispatch) error {
	if task.TaskID == t.name {
		t.run(task.MapIndex)
	}
	return nil
}

// outcome counts the set's successes, and fails if any task of the site ends badly.
func (t *taskSet) outcome(outcome events.Outcome) error {
	if outcome.State == events.Success && outcome.TaskID == t.name {
		t.finish(outcome.MapIndex)
	}
	return requireSuccess(outcome)
}

func (t *taskSet) follower() *client.Follower { return &client.Follower{Outcome: t.outcome} }

func requireSuccess(outcome events.Outcome) error {
	if outcome.State.Final() && outcome.State != events.Success {
		return fmt.Errorf("a task is %s: %s", outcome.State, outcome.Message)
	}
	return nil
}

// publish sends a whole set, 100 to a message.
func (s *site) publish(ctx context.Context, tasks *taskSet) error {
	return inMessages(ctx, tasks.expected, 100, tasks.task, s.scheduler.PublishTasks)
}

// inMessages sends count things, so many to a message. Each send waits for its
// acknowledgement, so enough are under way at once to keep the broker busy.
func inMessages[T any](
	ctx context.Context, count, toAMessage int, item func(int) T, send func(context.Context, ...T) error,
) error {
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
