package embedded

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

const (
	// pollInterval paces the waits that the system offers no event for.
	pollInterval = 10 * time.Millisecond

	// lockGrace lets a start follow kill -9 at once: a killed process keeps
	// its locks until the kernel has finished taking it apart.
	lockGrace = time.Second
)

// LockDir makes the data folder if it is missing, and claims it for this
// process until unlock is called or the process ends. Child processes do not
// inherit the claim.
func LockDir(dir string) (unlock func(), err error) {
	return lockDirWith(dir, "plenum.lock")
}

func lockDirWith(dir, lockName string) (unlock func(), err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("make the data folder: %w", err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), lockGrace)
	defer cancel()

	lock := flock.New(filepath.Join(dir, lockName))
	switch _, err := lock.TryLockContext(ctx, pollInterval); {
	case errors.Is(err, context.DeadlineExceeded):
		return nil, fmt.Errorf("another Plenum is using %s: stop it, or choose another folder with --data-dir", dir)
	case err != nil:
		return nil, fmt.Errorf("lock the data folder: %w", err)
	}
	return func() { _ = lock.Unlock() }, nil
}

// pause waits for the duration, unless ctx ends first.
func pause(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(duration):
		return nil
	}
}
