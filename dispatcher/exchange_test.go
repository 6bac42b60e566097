package dispatcher_test

import (
	"fmt"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestAnIdleReplicaTakesATaskInAndHandsItOutInOneCommit(t *testing.T) {
	r := start(t)
	conn, hands := connect(t, r.Setup.Database), r.Hold(worker.Config{})
	// The worker's request may come too late for any one task, which then takes two.
	sent := 0
	testbed.Eventually(t, "a task and its claim to share a transaction", func() bool {
		sent++
		id := fmt.Sprint("t", sent)
		r.SendTasks(task("a", id))
		held := hands.Next()
		want(t, "the task that started", held.ID, id)
		shared := count(t, conn, `select from plenum.task, plenum.lease where task.xmin = lease.xmin and worker is not null`)
		held.End(nil)
		r.Await(id, events.Success)
		return shared == 1
	})
}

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
