package dispatcher_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func count(t *testing.T, conn *pgx.Conn, query string) (rows int) {
	t.Helper()
	if err := conn.QueryRow(t.Context(), `select count(*) from (`+query+`) counted`).Scan(&rows); err != nil {
		t.Fatal(err)
	}
	return rows
}

// noteStatements has Postgres keep the first word of each statement that adds rows to a table.
func noteStatements(t *testing.T, conn *pgx.Conn, table string) (words func() string) {
	execute(t, conn, `create table public.noted (id serial, word text);
		create function public.note() returns trigger language plpgsql as $$
			begin insert into public.noted (word) values (split_part(current_query(), ' ', 1)); return null; end $$;
		create trigger note after insert on plenum.`+table+` execute function public.note()`)
	return func() (all string) {
		if err := conn.QueryRow(t.Context(), `select string_agg(word, ' ' order by id) from public.noted`).Scan(&all); err != nil {
			t.Fatal(err)
		}
		return all
	}
}

func TestALargeBatchIsRecordedAsASmallOneIs(t *testing.T) {
	r := start(t)
	conn := connect(t, r.Setup.Database)
	statements := noteStatements(t, conn, "task")
	full := func(t *events.Task) {
		t.TaskID, t.MapIndex, t.TryNumber, t.PoolSlots, t.PriorityWeight = "step", new(5), 2, 3, new(int64(-7))
		t.Pool, t.Executor, t.BundleName, t.Payload = "default_pool", "LocalExecutor", "a_dags", []byte(`{"é": "\u0000"}`)
	}
	r.SendTasks(task("a", "alone", full))
	r.SendTasks(tasks(300, "a", "t", full)...)
	want(t, "how they went in", statements(), "insert copy")
	want(t, "different rows", count(t, conn, `select distinct to_jsonb(task) - 'id' - 'seq' - 'received_at' from plenum.task`), 1)
	want(t, "rows that are not from just now", count(t, conn, `select from plenum.task where received_at not between now() - interval '1 hour' and now()`), 0)

	// The first of these meets its repeat half way, and the second follows that.
	r.SendTasks(slices.Concat(tasks(150, "a", "u"), tasks(150, "a", "t"), tasks(150, "a", "v"))...)
	r.SendTasks(slices.Concat(tasks(200, "a", "w"), tasks(200, "a", "w"))...)
	want(t, "tasks", count(t, conn, `select from plenum.task`), 1+300+150+150+200)
	want(t, "waiting tasks", count(t, conn, `select unnest(seqs) from plenum.waiting`), 1+300+150+150+200)
}

func TestAFloodOfSingleMessagesIsTakenWhole(t *testing.T) {
	r := start(t)
	conn, scheduler := connect(t, r.Setup.Database), r.Client()
	// While the ledger is locked they pile up, and then come in batches large enough to be purged.
	locked, err := conn.Begin(t.Context())
	if err == nil {
		_, err = locked.Exec(t.Context(), `lock plenum.task`)
	}
	flood := tasks(6000, "a", "t")
	for i := 0; i < len(flood) && err == nil; i++ {
		if err = scheduler.PublishTasks(t.Context(), flood[i]); i == 5000 && err == nil {
			err = locked.Rollback(t.Context())
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	r.CatchUp()
	want(t, "tasks", count(t, conn, `select from plenum.task`), len(flood))
}

func TestALongLineKeepsItsOrderThroughChangesInItsMiddle(t *testing.T) {
	r := start(t, "[core]", "parallelism = 0")
	r.Apply(`pools: [{name: p, slots: 1}]`)
	sent := tasks(100, "a", "t", pool("p"))
	sent[50].PoolSlots = 2
	r.SendTasks(sent[:10]...)
	r.SendTasks(sent[10:]...)
	r.Apply(`pools: [{name: p, slots: 200}]`)
	replay(r, api.TaskSelection{DagID: "a"})
	cancel(r, api.Operation{ID: "t20"})

	line := slices.Delete(each(sent, func(task events.Task) string { return task.ID }), 20, 21)
	for place, id := range line {
		want(t, "the place of "+id, r.Why(id).Position, int64(place+1))
	}
	want(t, "waiting tasks", len(r.Tasks("state", "waiting", "limit", "1000")), len(line))
	claimer := newSpeaker(t, r)
	for next := range slices.Chunk(line, 7) {
		claimed := each(claimer.say(7, nil).Tasks, func(task events.Dispatch) string { return task.ID })
		wantList(t, fmt.Sprint("the claim from ", next[0]), claimed, next...)
	}
}

func TestManyReportsEndOnlyTheirOwnTasks(t *testing.T) {
	r := start(t, "[core]", "parallelism = 0")
	r.Apply(`pools: [{name: default_pool, slots: 300}]`)
	r.SendTasks(tasks(300, "a", "t")...)
	claimer := newSpeaker(t, r)
	claimer.last.Concurrency = 300
	var reports []events.Report
	for i, held := range claimer.say(300, nil).Tasks {
		if i%3 != 1 {
			reports = append(reports, success(held))
		}
	}
	claimer.say(0, nil, reports...)
	want(t, "tasks that succeeded", len(r.Tasks("state", "success", "limit", "1000")), 200)
	want(t, "slots held", occupied(r, "default_pool"), 100)
	wantState(t, r, "t1", events.Running, "")
}

func TestTasksThatWereClaimedTogetherGoTheirOwnWays(t *testing.T) {
	r := start(t, shortLease)
	r.SendTasks(tasks(5, "a", "t")...)
	claimer := newSpeaker(t, r)
	held := claimer.say(5, nil).Tasks
	ids := each(held, func(task events.Dispatch) string { return task.DispatchID })

	// One task's id is no help in making up its neighbour's.
	seq, _, _ := strings.Cut(ids[4], "-")
	_, random, _ := strings.Cut(ids[0], "-")
	claimer.say(0, ids[1:], success(held[0]), events.Report{DispatchID: seq + "-" + random, State: events.Success})
	cancel(r, api.Operation{ID: "t1"})
	testbed.Eventually(t, "the task that gets no heartbeat to be lost", func() bool {
		wantList(t, "tasks to stop", claimer.say(0, ids[1:4]).Stop, ids[1])
		return r.Why("t4").State.Final()
	})
	claimer.say(0, ids[3:4], events.Report{DispatchID: ids[1], State: events.Failed}, events.Report{DispatchID: ids[2], State: events.Failed})

	wantState(t, r, "t0", events.Success, "")
	wantState(t, r, "t1", events.Cancelled, "")
	wantState(t, r, "t2", events.Failed, events.TaskFailed)
	wantState(t, r, "t3", events.Running, "")
	wantState(t, r, "t4", events.Failed, events.WorkerLost)
}
