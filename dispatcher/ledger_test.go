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
	select format('lane %s: %s', id, lane) from plenum.lane,
		lateral (select count(*), coalesce(max(slots), 0) widest, count(*) filter (where (rank, seq) < (front_rank, front_seq)) skipped
			from plenum.waiting, unnest(seqs) where waiting.lane = lane.id) waits,
		lateral (select count(*) filter (where worker is null) queued, count(worker) running, coalesce(sum(pool_slots), 0) slots
			from plenum.lease, unnest(seqs, lanes) one (seq, lane), plenum.task where one.lane = lane.id and task.seq = one.seq) held
	where (lane.waiting, lane.queued, lane.running, lane.slots, 0) <> (waits.count, held.queued, held.running, held.slots, waits.skipped)
		or lane.widest < waits.widest
	union all
	select format('task %s is in %s states', id, states) from plenum.task, lateral (select count(*) states from (
		select unnest(seqs) seq from plenum.waiting union all select unnest(seqs) from plenum.lease union all select seq from plenum.outcome) rows
		where rows.seq = task.seq) counted
	where states <> 1
	union all
	select format('the leases %s are out of order, or of their block', seqs) from plenum.lease
	where seq <> seqs[1] or seqs <> array(select unnest(seqs) order by 1) or seq / 64 <> seqs[cardinality(seqs)] / 64
	union all
	select format('the group %s is out of order, or has a task of %s inside it', one.seqs, other.seqs) from plenum.waiting one
		left join plenum.waiting other on (other.lane, other.rank) = (one.lane, one.rank)
			and other.seq > one.seq and other.seq <= one.seqs[cardinality(one.seqs)]
	where other.seq is not null or one.seq <> one.seqs[1] or one.seqs <> array(select unnest(one.seqs) order by 1)`

func TestCountersFollowTheRowsThroughAnyOperations(t *testing.T) {
	r := start(t, "[plenum]", "max_backlog = 40")
	conn, random := connect(t, r.Setup.Database), rand.New(rand.NewPCG(1, 2))
	pick := func(names ...string) string { return names[random.IntN(len(names))] }
	claimer := newSpeaker(t, r)
	var held []events.Dispatch

	for step := range 150 {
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
