package dispatcher

import (
	"context"
	"log/slog"
	"time"
)

// retryPause is how long a loop waits after a failure.
const retryPause = 250 * time.Millisecond

// pause waits, and reports whether ctx is still live.
func pause(ctx context.Context, duration time.Duration) bool {
	timer := time.NewTimer(duration)
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return false
	case <-timer.C:
		return true
	}
}

// wakeup tells a loop that there is work. Notifications that it has not seen yet count as one.
type wakeup chan struct{}

func newWakeup() wakeup { return make(wakeup, 1) }

func (w wakeup) notify() {
	select {
	case w <- struct{}{}:
	default:
	}
}

// wait waits for a notification, and reports whether ctx is still live.
func (w wakeup) wait(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-w:
		return ctx.Err() == nil
	}
}

// failureLog logs the start and the end of one loop's run of failures, rather than every attempt.
type failureLog struct {
	log    *slog.Logger
	logged time.Time
}

func (d *Dispatcher) failureLog(loop string) *failureLog {
	return &failureLog{log: d.log.With("loop", loop)}
}

func (f *failureLog) note(ctx context.Context, err error) {
	switch {
	case ctx.Err() != nil:
	case err != nil && time.Since(f.logged) > time.Minute:
		f.log.Warn("failing, and will keep trying", "error", err)
		f.logged = time.Now()
	case err == nil && !f.logged.IsZero():
		f.log.Info("working again")
		f.logged = time.Time{}
	}
}

// send gives up when ctx ends.
func send[T any](ctx context.Context, channel chan<- T, item T) {
	select {
	case channel <- item:
	case <-ctx.Done():
	}
}
