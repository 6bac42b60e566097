//go:build linux

package faults

import (
	"context"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// The moments in these tests are too short for TestFaults to hit by chance.

func TestReplicaThatFallsSilentInMidBatchLosesItsLock(t *testing.T) {
	t.Parallel()
	setup := rig.Setup{Catalog: smallCatalog, NATS: testbed.NATS(t).URL(), Database: testbed.Database(t)}
	healthy := rig.Start(t, setup)
	path := startRelay(t, setup.Database)
	setup.Database = path.url
	rig.Start(t, setup)
	defer path.each((*link).close)

	// The admission lock's two numbers, as parameters. Without the batch's closing
	// Sync message, Postgres does not count the transaction as idle.
	const admissionLock, syncMessage = "plnm\x00\x00\x00\x04\x00\x00\x00\x03", 5
	path.spring(t, trap{[]byte(admissionLock), syncMessage})
	await(t, "the silent connection to hold the lock", func() bool {
		return query(t, healthy.Setup.Database, `select from pg_locks join pg_stat_activity using (pid)
			where datname = current_database() and locktype = 'advisory' and granted and state_change < now() - interval '1s'`) > 0
	})

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	must(t, "take the lock on the other replica", healthy.Ledger.Settle(ctx))
}

func TestExchangeStuckOnASilentConnectionFailsNoTask(t *testing.T) {
	t.Parallel()
	path := startRelay(t, testbed.Database(t))
	site := rig.Start(t, rig.Setup{Config: "[plenum]\nlease_timeout = 4", Catalog: smallCatalog, Database: path.url})
	hands := site.Hold(worker.Config{Name: "the-healthy-worker"})
	site.SendTasks(newTask("healthy", "a", "busy", job{Slots: 1}))
	held := hands.Next()

	// A heartbeat commits, and so frees the lock, but no answer comes back.
	path.spring(t, trap{marker: []byte("the-healthy-worker")})
	time.Sleep(2 * lease) // This is the outage, not a wait for something.
	if task := site.Why("healthy"); task.State != events.Running {
		t.Errorf("the task is %s: %s", task.State, task.Message)
	}
	path.each((*link).close)
	held.End(nil)
}

func TestIdleConnectionsThatFellSilentAreReplaced(t *testing.T) {
	t.Parallel()
	path := startRelay(t, testbed.Database(t))
	db, err := postgres.Open(t.Context(), path.url)
	must(t, "connect", err)
	defer db.Close()
	defer path.each((*link).close)

	path.each((*link).silence)
	time.Sleep(2 * time.Second) // The pool checks a connection that has been idle for a second.
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	must(t, "reach Postgres within one transaction's time", db.Check(ctx))
}
