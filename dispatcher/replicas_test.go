package dispatcher_test

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// startTwo starts two replicas at once, on a database that has no schema yet.
func startTwo(t *testing.T, database string) (first, second *rig.Rig) {
	t.Helper()
	setup := rig.Setup{Catalog: site, Database: database, NATS: testbed.NATS(t).URL()}
	var starts sync.WaitGroup
	var firstErr, secondErr error
	starts.Go(func() { first, firstErr = rig.TryStart(t, setup) })
	starts.Go(func() { second, secondErr = rig.TryStart(t, setup) })
	if starts.Wait(); firstErr != nil || secondErr != nil {
		t.Fatal(firstErr, secondErr)
	}
	return first, second
}

func TestTwoReplicasKeepOnePool(t *testing.T) {
	for name, database := range map[string]func(*testing.T) string{
		"direct":            func(t *testing.T) string { return testbed.Database(t) },
		"through PgBouncer": func(t *testing.T) string { return testbed.PgBouncer(t, testbed.Database(t)) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first, second := startTwo(t, database(t))
			first.Apply(`pools: [{name: p, slots: 6}]`)
			var running atomic.Int32
			hands := first.Hold()
			for range 3 {
				second.Work(worker.Config{Concurrency: 9}, func(ctx context.Context, task events.Dispatch) error {
					defer running.Add(-1)
					if count := running.Add(1); count > 2 {
						t.Errorf("%d tasks of 3 slots run in a pool of 6", count)
					}
					return hands.Handle(ctx, task)
				})
			}
			// Whichever replica takes these in must know of the pool.
			for _, sent := range tasks(10, "a", "t", pool("p"), slots(3)) {
				second.SendTasks(sent)
			}
			for range 5 {
				one, other := hands.Next(), hands.Next()
				want(t, "slots held", occupied(second, "p"), 6)
				one.End(nil)
				other.End(nil)
			}
			awaitCount(t, first, events.Success, 10)

			consumer(second, `[x, y]`)
			first.Send(events.AssetSubject, event("x", "x"))
			first.Send(events.AssetSubject, event("y", "y"))
			wantList(t, "runs", runs(first), "consumer:x+y")
		})
	}
}

// A replica whose acknowledgements never arrive is, to the broker, one that died
// between its commit and its acknowledgement.
func TestEventDeliveredToTwoReplicasIsOneRun(t *testing.T) {
	t.Parallel()
	broker, database := testbed.NATS(t), testbed.Database(t)
	address, proxy := behindProxy(t, broker.URL())
	dying := rig.Start(t, rig.Setup{Catalog: site, Database: database, NATS: address})
	consumer(dying, `x`)

	// Hold up the commit until the replica has the message and has lost the broker.
	conn := connect(t, database)
	execute(t, conn, `begin; lock table plenum.dag_run`)
	if err := dying.Client().PublishJSON(t.Context(), events.AssetSubject, []byte(event("e", "x"))); err != nil {
		t.Fatal(err)
	}
	testbed.Eventually(t, "the replica to be in its transaction", func() (blocked bool) {
		err := conn.QueryRow(t.Context(), `select exists (select from pg_locks
			where relation = 'plenum.dag_run'::regclass and mode = 'RowExclusiveLock' and not granted
				and pid in (select pid from pg_locks where locktype = 'advisory'
					and database = (select oid from pg_database where datname = current_database())))`).Scan(&blocked)
		return err == nil && blocked
	})
	proxy.Cut()
	execute(t, conn, `commit`)
	testbed.Eventually(t, "the commit", func() bool { return len(runs(dying)) == 1 })
	if err := dying.Stop(); err != nil {
		t.Fatal(err)
	}

	survivor := rig.Start(t, rig.Setup{Database: database, NATS: broker.URL()})
	out := survivor.Follow()
	survivor.CatchUp()
	want(t, "repeats that it dropped", scrape(t, survivor)["plenum_repeats_total"], "1")
	wantList(t, "runs", runs(survivor), "consumer:e")
	testbed.Eventually(t, "the request that the first never published", func() bool { return len(out.Runs()) > 0 })
}

func TestDatabaseOfANewerReleaseIsRefused(t *testing.T) {
	r := start(t)
	execute(t, connect(t, r.Setup.Database), `insert into plenum.migration (version_id, is_applied) values (9999, true)`)
	if _, err := rig.TryStart(t, rig.Setup{Database: r.Setup.Database}); err == nil || !strings.Contains(err.Error(), "from a newer release") {
		t.Errorf("got %v", err)
	}
}

func connect(t *testing.T, database string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), database)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func execute(t *testing.T, conn *pgx.Conn, sql string) {
	t.Helper()
	if _, err := conn.Exec(t.Context(), sql); err != nil {
		t.Fatal(err)
	}
}

// No input is known to get this far, so the test has Postgres refuse one.
func TestValueThatPostgresRefusesIsRejectedAlone(t *testing.T) {
	r := start(t)
	execute(t, connect(t, r.Setup.Database), `alter table plenum.task add check (1 / (pool_slots - 13) is not null)`)
	r.SendTasks(task("a", "before"), task("a", "poison", slots(13)), task("a", "after"))
	wantList(t, "states", each(r.Tasks(), func(task api.Task) events.Reason { return task.Reason }), events.NoWorker, events.Malformed, events.NoWorker)
}
