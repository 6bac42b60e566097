package dispatcher_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// Admission trusts the lanes' counters and cursors, and never counts rows.
const ledgerFaults = `
	with waits as (select waiting.lane, waiting.slots, seq from plenum.waiting join plenum.lane on id = waiting.lane, unnest(seqs) seq
		where (rank, seq) >= (front_rank, front_seq))
	select format('lane %s: %s', id, lane) from plenum.lane,
		lateral (select count(*), coalesce(max(slots), 0) widest from waits where waits.lane = lane.id) waits,
		lateral (select count(*) filter (where worker is null) queued, count(worker) running, coalesce(sum(pool_slots), 0) slots
			from plenum.lease, unnest(seqs, lanes) one (seq, lane), plenum.task where one.lane = lane.id and task.seq = one.seq) held
	where (lane.waiting, lane.queued, lane.running, lane.slots) <> (waits.count, held.queued, held.running, held.slots)
		or lane.widest < waits.widest
	union all
	select format('task %s is in %s states', id, states) from plenum.task, lateral (select count(*) states from (
		select seq from waits union all select unnest(seqs) from plenum.lease union all select seq from plenum.outcome) rows
		where rows.seq = task.seq) counted
	where states <> 1
	union all
	select format('the leases %s are not under their first', seqs) from plenum.lease where seq <> seqs[1] or seq > any(seqs)
	union all
	select format('the row %s has no task left', seqs) from plenum.waiting left join plenum.lane on id = waiting.lane
	where id is null or (rank, last_seq) < (front_rank, front_seq)
	union all
	select format('the row %s is out of order, or has a task of %s inside it', one.seqs, other.seqs) from plenum.waiting one
		left join plenum.waiting other on (other.lane, other.rank) = (one.lane, one.rank)
			and other.last_seq < one.last_seq and other.last_seq >= one.seqs[1]
	where other.lane is not null or one.last_seq <> one.seqs[cardinality(one.seqs)] or one.seqs <> array(select unnest(one.seqs) order by 1)`

func TestCountersFollowTheRowsThroughAnyOperations(t *testing.T) {
	t.Parallel()
	setup := rig.Setup{Config: "[plenum]\nmax_backlog = 40", Catalog: site, Database: testbed.Database(t), NATS: testbed.NATS(t).URL()}
	replicas := []*rig.Rig{rig.Start(t, setup), rig.Start(t, setup)}
	r := replicas[0]
	conn, random := connect(t, r.Setup.Database), rand.New(rand.NewPCG(1, 2))
	pick := func(names ...string) string { return names[random.IntN(len(names))] }
	claimer := newSpeaker(t, r)
	var held []events.Dispatch

	for step := range 150 {
		r := replicas[random.IntN(len(replicas))] // Each must follow what the other has done.
		switch dag := pick("a", "b", "global"); random.IntN(9) {
		case 0, 1:
			r.SendTasks(tasks(1+random.IntN(20), dag, fmt.Sprint(step, "-"), func(t *events.Task) {
				t.Pool, t.PoolSlots, t.PriorityWeight = pick("p", "q", ""), 1+random.IntN(3), new(random.Int64N(3))
			})...)
		case 2, 3, 4:
			ended := held[:random.IntN(len(held)+1)]
			held = slices.Concat(held[len(ended):], claimer.say(random.IntN(9), nil, each(ended, success)...).Tasks)
		case 5:
			cancel(r, api.Operation{TaskSelection: api.TaskSelection{DagID: dag, State: pick("", "queued", "running")}, Limit: 3})
		case 6:
			replay(r, api.TaskSelection{DagID: dag})
		case 7:
			r.Apply(fmt.Sprintf(`{pools: [{name: %s, slots: %d, team_name: %s}], teams: [{name: team_a, max_slots: %s}]}`,
				pick("p", "q"), random.IntN(7)-1, pick("null", "null", "team_b"), pick("null", "2", "5")))
		case 8:
			rig.Call[api.Changes](r, http.MethodDelete, "/dags/"+dag, nil, nil)
			r.Apply(site)
		}
		rows, _ := conn.Query(t.Context(), ledgerFaults)
		if faults, err := pgx.CollectRows(rows, pgx.RowTo[string]); err != nil || len(faults) > 0 {
			t.Fatalf("after step %d: %v %v", step, faults, err)
		}
	}

	r.Apply(`pools: [{name: p, slots: 9}, {name: q, slots: 9}]`)
	claimer.last.Draining = true
	claimer.say(0, nil, each(held, success)...)
	r.Work(worker.Config{Concurrency: 9}, rig.Succeed)
	testbed.Eventually(t, "every task to end", func() bool {
		return !slices.ContainsFunc(r.Tasks(), func(task api.Task) bool { return !task.State.Final() })
	})
	for _, state := range []string{"success", "cancelled", "rejected"} {
		if len(r.Tasks("state", state)) == 0 {
			t.Errorf("no task is %s, so the operations missed a path", state)
		}
	}
}
