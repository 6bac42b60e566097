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

// trouble logs the start and the end of one loop's run of failures, rather than
// every attempt.
type trouble struct {
	log    *slog.Logger
	logged time.Time
}

func (d *Dispatcher) trouble(loop string) *trouble { return &trouble{log: d.log.With("loop", loop)} }

func (t *trouble) note(ctx context.Context, err error) {
	switch {
	case ctx.Err() != nil:
	case err != nil && time.Since(t.logged) > time.Minute:
		t.log.Warn("failing, and will keep trying", "error", err)
		t.logged = time.Now()
	case err == nil && !t.logged.IsZero():
		t.log.Info("working again")
		t.logged = time.Time{}
	}
}

// gather passes on whatever has arrived by the time the receiver is ready, so
// that a busy loop gets large batches and an idle one gets each item at once.
// It stops taking while a batch weighs 1 or more.
func gather[T any](ctx context.Context, arrivals <-chan T, batches chan<- []T, weigh func(T) float64) {
	var batch []T
	var weight float64
	for {
		in, out := arrivals, batches
		if weight >= 1 {
			in = nil
		}
		if len(batch) == 0 {
			out = nil
		}
		select {
		case <-ctx.Done():
			return
		case item := <-in:
			batch, weight = append(batch, item), weight+weigh(item)
		case out <- batch:
			batch, weight = nil, 0
		}
	}
}

// send gives up when ctx ends.
func send[T any](ctx context.Context, channel chan<- T, item T) {
	select {
	case channel <- item:
	case <-ctx.Done():
	}
}
