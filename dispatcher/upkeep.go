package dispatcher

import (
	"context"
	"errors"
	"time"
)

// runUpkeep keeps the tables bounded.
func (d *Dispatcher) runUpkeep(ctx context.Context) error {
	var purged time.Time
	for trouble := d.trouble("upkeep"); pause(ctx, time.Second); {
		attempt, cancel := context.WithTimeout(ctx, 5*time.Minute)
		err := d.store.Vacuum(attempt)
		if time.Since(purged) > min(time.Minute, d.config.Retention/2) {
			done, purgeErr := d.purge(attempt)
			if err = errors.Join(err, purgeErr); done {
				purged = time.Now()
			}
		}
		cancel()
		trouble.note(ctx, err)
	}
	return nil
}

// purge applies retention for a few seconds, so that a large purge leaves turns
// to the vacuum, and reports whether it got to the end.
func (d *Dispatcher) purge(ctx context.Context) (done bool, err error) {
	for began := time.Now(); time.Since(began) < 5*time.Second; {
		if more, err := d.store.Purge(ctx, d.config.Retention, d.config.AuditRetention, 5*chunk); err != nil || !more {
			return err == nil, err
		}
	}
	return false, nil
}
