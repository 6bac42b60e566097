package dispatcher_test

import (
	"fmt"
	"net/http"
	"net/http/httptrace"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// startReads returns once it has sent that many requests for a path. The channel gets the error of each.
func startReads(t *testing.T, r *rig.Rig, path string, requests int) <-chan error {
	t.Helper()
	var sent atomic.Int64
	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{
		WroteRequest: func(httptrace.WroteRequestInfo) { sent.Add(1) },
	})
	ended := make(chan error, requests)
	for range requests {
		go func() {
			_, err := apiclient.Call[any](ctx, r.Admin, http.MethodGet, path, nil, nil)
			ended <- err
		}()
	}
	testbed.Eventually(t, "the reads to be sent", func() bool { return sent.Load() >= int64(requests) })
	return ended
}

func TestStuckReadsHoldUpNoTaskAndEndAtTheirTimeout(t *testing.T) {
	const readers, attempts = 24, 4
	r := start(t)
	conn, scheduler, out := connect(t, r.Setup.Database), r.Client(), r.Follow()
	r.Work(worker.Config{}, rig.Succeed)
	testbed.LockTable(t, r.Setup.Database, "plenum.dag_run")

	// The task must run before any read gives up its connection. A slow machine may take longer
	// over one attempt than the reads last.
	for attempt := range attempts {
		ended := startReads(t, r, "/runs", readers)
		awaitLockWaiter(t, conn, "plenum.dag_run", "AccessShareLock")
		id := fmt.Sprint("t", attempt)
		if err := scheduler.PublishTasks(t.Context(), task("b", id)); err != nil {
			t.Fatal(err)
		}
		awaitOutcome(t, out, id, events.Success)
		ranBesideTheReads := len(ended) == 0

		testbed.Eventually(t, "the reads to end by themselves", func() bool { return len(ended) == readers })
		for range readers {
			err := <-ended
			if statusOf(err) != http.StatusServiceUnavailable || !strings.Contains(err.Error(), "10 seconds") {
				t.Fatalf("a read ended with status %d and %v, want 503 and its timeout of 10 seconds", statusOf(err), err)
			}
		}
		if ranBesideTheReads {
			return
		}
	}
	t.Errorf("in each of %d attempts, the task ran only after a read had ended", attempts)
}
