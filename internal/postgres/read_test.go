package postgres

import (
	"context"
	"sync"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestOneCallersReadsLeaveConnectionsForAnother(t *testing.T) {
	db, err := Open(t.Context(), testbed.Database(t))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	const hogs = 20
	var reads sync.WaitGroup
	defer reads.Wait()
	done := make(chan struct{})
	defer close(done)
	for range hogs {
		reads.Go(func() {
			_ = db.Read(WithCaller(t.Context(), "hog"), func(context.Context, *Tx) error {
				<-done
				return nil
			})
		})
	}
	testbed.Eventually(t, "all of the reads to begin", func() bool {
		return db.readers.users("hog") == hogs && db.reads.Stat().AcquiredConns() >= readsPerCaller
	})
	if err := db.Read(WithCaller(t.Context(), "other"), func(context.Context, *Tx) error { return nil }); err != nil {
		t.Error(err)
	}
}

func (c *callerLimits) users(caller string) int {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if limit := c.limits[caller]; limit != nil {
		return limit.users
	}
	return 0
}
