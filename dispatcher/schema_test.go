package dispatcher_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestRunningReplicaStandsAsideForANewerSchema(t *testing.T) {
	r := start(t)
	conn, js := connect(t, r.Setup.Database), r.JetStream()
	execute(t, conn, `insert into plenum.migration (version_id, is_applied) values (9999, true)`)
	awaitReadiness(t, r, http.StatusServiceUnavailable, "newer release")

	testbed.PublishEach(t, js, events.TaskSubject, taskBodies(t, task("a", "left"))...)
	// No event shows that nothing happens. A slow machine can only make this miss a fault, never fail.
	<-time.After(2 * time.Second)
	want(t, "messages on the intake stream", r.StreamInfo(events.InStream).State.Msgs, 1)
	if err := r.Stop(); err != nil {
		t.Fatal(err)
	}
	want(t, "tasks in the ledger", count(t, conn, `select from plenum.task`), 0)

	// The message is still there for a replica that knows the schema.
	execute(t, conn, `delete from plenum.migration where version_id = 9999`)
	rig.Start(t, r.Setup).Await("left", events.Waiting)
}

// Logical replication cannot carry an update or a delete on a table that has none.
func TestEveryTableHasAPrimaryKey(t *testing.T) {
	conn := connect(t, start(t).Setup.Database)
	const tables = `select relname::text from pg_class
		where relnamespace = 'plenum'::regnamespace and relkind in ('r', 'p')`
	if count(t, conn, tables) == 0 {
		t.Fatal("the schema has no tables")
	}
	wantList(t, "tables with no primary key", queryColumn[string](t, conn,
		tables+` and not exists (select from pg_constraint where conrelid = pg_class.oid and contype = 'p') order by 1`))
}
