package main

import (
	"cmp"
	"context"
	"time"
)

// inBackground runs background for as long as foreground takes. An error of background ends
// both, unless it comes after background was told to stop.
func inBackground(ctx context.Context, background, foreground func(context.Context) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	failure := make(chan error, 1)
	go func() {
		defer close(failure)
		if err := background(ctx); err != nil && ctx.Err() == nil {
			failure <- err
			stop(err)
		}
	}()
	err := foreground(ctx)
	stop(nil)
	return cmp.Or(<-failure, err)
}

// withinLimit runs work, and stops it once the limit has passed. That is no error, since
// a server that is very slow in one shape should still get a figure for it.
func withinLimit(ctx context.Context, limit time.Duration, work func(context.Context) error) (stopped bool, err error) {
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if err = work(limited); err != nil && limited.Err() != nil && ctx.Err() == nil {
		return true, nil
	}
	return false, err
}

// onSchedule calls start at once, and then at each multiple of the interval, until ctx ends.
// Unlike a ticker it makes up for calls that are late, so that a busy machine gets no less load.
func onSchedule(ctx context.Context, interval time.Duration, start func(number int)) {
	began := time.Now()
	for number := 0; ; number++ {
		start(number)
		if sleep(ctx, time.Until(began.Add(time.Duration(number+1)*interval))) != nil {
			return
		}
	}
}

func sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
	return context.Cause(ctx)
}

// await polls until the condition is met, or fails.
func await(ctx context.Context, condition func() (bool, error)) error {
	for {
		if met, err := condition(); met || err != nil {
			return err
		}
		if err := sleep(ctx, 50*time.Millisecond); err != nil {
			return err
		}
	}
}
