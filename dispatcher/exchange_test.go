package dispatcher_test

import (
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestWorkersAreAnsweredWhileIntakeIsHeldUp(t *testing.T) {
	r := start(t)
	r.SendTasks(task("a", "first"))
	conn, claimer := connect(t, r.Setup.Database), newSpeaker(t, r)
	first := claimer.say(2, nil).Tasks[0]

	// This lets a transaction read tasks, and not add one.
	locked, err := conn.Begin(t.Context())
	if err == nil {
		_, err = locked.Exec(t.Context(), `lock plenum.task in share mode`)
	}
	if err == nil {
		err = r.Client().PublishTasks(t.Context(), task("a", "second"))
	}
	if err != nil {
		t.Fatal(err)
	}
	testbed.Eventually(t, "intake to wait for the table", func() bool {
		return count(t, conn, `select from pg_locks where not granted and relation = 'plenum.task'::regclass and database = (select oid from pg_database where datname = current_database())`) > 0
	})
	want(t, "tasks claimed meanwhile", len(claimer.say(2, nil, success(first)).Tasks), 0)
	wantState(t, r, "first", events.Success, "")

	if err := locked.Rollback(t.Context()); err != nil {
		t.Fatal(err)
	}
	r.Await("second", events.Queued)
	want(t, "the next claim", claimer.say(2, nil).Tasks[0].ID, "second")
}
