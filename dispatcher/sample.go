package dispatcher

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/internal/store"
)

// runSample keeps the history of what each team holds and waits for. It takes no
// turn, so it never holds up dispatch.
func (d *Dispatcher) runSample(ctx context.Context) error {
	trouble := d.trouble("sample")
	for wait := time.Second; pause(ctx, wait); {
		now, err := d.sample(ctx)
		trouble.note(ctx, err)
		// Aiming at the middle of the next interval, by Postgres's clock, misses none.
		wait = now.Truncate(store.UsageInterval).Add(store.UsageInterval * 3 / 2).Sub(now)
	}
	return nil
}

func (d *Dispatcher) sample(ctx context.Context) (at time.Time, err error) {
	ctx, cancel := context.WithTimeout(ctx, store.UsageInterval)
	defer cancel()
	status, err := d.store.Status(ctx)
	if err != nil {
		return time.Now(), err
	}
	usage := status.Usage(d.HeardSince(status.Now))
	return status.Now, d.store.SampleUsage(ctx, status.Now, slices.Collect(maps.Values(usage)))
}
