package main

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"
)

// padding brings a task's payload to 400 bytes.
var padding = strings.Repeat("x", 400-len(`{"padding":""}`))

// tally follows the numbered tasks of one run. The run counts only if each of
// them ran once and finished.
type tally struct {
	began    time.Time
	ran      []atomic.Int32
	finished []atomic.Bool
	left     atomic.Int64
	done     chan time.Time
}

func newTally(count int) *tally {
	t := &tally{began: time.Now(), ran: make([]atomic.Int32, count), finished: make([]atomic.Bool, count), done: make(chan time.Time, 1)}
	t.left.Store(int64(count))
	return t
}

func (t *tally) run(number int) { t.ran[number].Add(1) }

func (t *tally) finish(number int) {
	if !t.finished[number].Swap(true) && t.left.Add(-1) == 0 {
		t.done <- time.Now()
	}
}

// rate waits for the last task, and returns how many finished each second.
func (t *tally) rate(ctx context.Context) (float64, error) {
	select {
	case <-ctx.Done():
		return 0, fmt.Errorf("%d tasks have not finished: %w", t.left.Load(), context.Cause(ctx))
	case ended := <-t.done:
		for number := range t.ran {
			if times := t.ran[number].Load(); times != 1 {
				return 0, fmt.Errorf("task %d ran %d times", number, times)
			}
		}
		return float64(len(t.ran)) / ended.Sub(t.began).Seconds(), nil
	}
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
