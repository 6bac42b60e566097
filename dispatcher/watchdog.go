package dispatcher

import (
	"context"
	"time"
)

// runWatchdog keeps a replica that fell silent with a lock from stopping all the
// others. It is a loop of its own, since the rest may be waiting for that lock.
func (d *Dispatcher) runWatchdog(ctx context.Context) error {
	const interval = 5 * time.Second
	for trouble := d.trouble("watchdog"); pause(ctx, interval); {
		attempt, cancel := context.WithTimeout(ctx, turnTimeout)
		count, err := d.store.EndSilentSessions(attempt)
		cancel()
		if count > 0 {
			d.log.Warn("ended Postgres sessions that fell silent while they held a lock", "sessions", count)
		}
		trouble.note(ctx, err)
	}
	return nil
}
