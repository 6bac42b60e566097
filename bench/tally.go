package main

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// tally follows the numbered tasks of one run. The run counts only if none of them
// ran twice, and none finished without running.
type tally struct {
	// expected is how many tasks there are, and done is closed when all have finished.
	expected int
	done     chan struct{}

	mutex sync.Mutex
	// tasks grows as needed, because a steady load has no fixed count.
	tasks    []taskRecord
	finished int
}

type taskRecord struct {
	runs     int32
	finished bool
}

func newTally(expected int) *tally { return &tally{expected: expected, done: make(chan struct{})} }

// record is for a caller that holds the mutex.
func (t *tally) record(number int) *taskRecord {
	for len(t.tasks) <= number {
		t.tasks = append(t.tasks, taskRecord{})
	}
	return &t.tasks[number]
}

func (t *tally) run(number int) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.record(number).runs++
}

// finish counts a task once, however often its outcome is delivered.
func (t *tally) finish(number int) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if task := t.record(number); !task.finished {
		task.finished = true
		if t.finished++; t.finished == t.expected {
			close(t.done)
		}
	}
}

func (t *tally) finishedCount() int {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.finished
}

// wait waits for the last task.
func (t *tally) wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return fmt.Errorf("%d tasks have not finished: %w", t.expected-t.finishedCount(), context.Cause(ctx))
	case <-t.done:
		return nil
	}
}

// check fails if a task has run twice, or has finished without running.
func (t *tally) check() error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for number, task := range t.tasks {
		if task.runs > 1 || task.finished && task.runs == 0 {
			return fmt.Errorf("task %d ran %d times", number, task.runs)
		}
	}
	return nil
}

// complete publishes a tally's tasks, and waits for them until the limit. It returns how long that took.
func (b *bench) complete(ctx context.Context, t *tally, publish func(context.Context) error) (time.Duration, error) {
	began := time.Now()
	stopped, err := withinLimit(ctx, b.limit, func(ctx context.Context) error {
		if err := publish(ctx); err != nil {
			return err
		}
		return t.wait(ctx)
	})
	took := time.Since(began)
	if stopped {
		b.logf("was stopped after %v, when %d of %d had finished", b.limit, t.finishedCount(), t.expected)
	}
	return took, errors.Join(err, t.check())
}

// timeRate is complete, and returns how many tasks finished each second.
func (b *bench) timeRate(ctx context.Context, t *tally, publish func(context.Context) error) (float64, error) {
	took, err := b.complete(ctx, t, publish)
	return float64(t.finishedCount()) / took.Seconds(), err
}
