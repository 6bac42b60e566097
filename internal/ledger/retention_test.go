package ledger

import (
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

func TestPurgeGoesPastTasksThatWaitedLongAndStopsAtTheYoung(t *testing.T) {
	l := open(t)
	// Of 100 tasks the first 20 are old. Of those, 1 to 7 have only just ended and 12 never has.
	_, err := l.db.Requests.Exec(t.Context(), `
		insert into plenum.task (id, kind, dag_id, run_id, task_id, map_index, try_number, team, pool, executor, executor_team, pool_slots,
			priority_weight, resolved, unreadable, asked_pool, asked_executor, asked_bundle, asked_team, revision, payload, seq, received_at)
		select n::text, 'task', 'd', 'r', 't', -1, 1, '', '', '', '', 1, 1, true, false, '', '', '', '', 1, null, n, now() - (n <= 20)::int * interval '2 days'
		from generate_series(1, 100) n;
		insert into plenum.outcome (seq, state, reason, message, started_at, worker, ended_at)
		select seq, 'success', '', '', null, '', case when seq <= 7 then now() else received_at end from plenum.task where seq <> 12`)
	if err != nil {
		t.Fatal(err)
	}
	purge := func() (calls int, left []int64) {
		for more := true; more && err == nil; calls++ {
			more, err = l.Purge(t.Context(), 24*time.Hour, time.Hour, 3)
		}
		if err == nil {
			rows, _ := l.db.Requests.Query(t.Context(), `select seq from plenum.task full join plenum.outcome using (seq) where seq <= 21 order by seq`)
			left, err = pgx.CollectRows(rows, pgx.RowTo[int64])
		}
		if err != nil {
			t.Fatal(err)
		}
		return calls, left
	}
	if calls, left := purge(); calls != 7 || !slices.Equal(left, []int64{1, 2, 3, 4, 5, 6, 7, 12, 21}) {
		t.Errorf("%d calls left %v", calls, left)
	}

	_, err = l.db.Requests.Exec(t.Context(), `update plenum.outcome set ended_at = now() - interval '25 hours' where seq < 7`)
	if _, left := purge(); !slices.Equal(left, []int64{7, 12, 21}) {
		t.Errorf("the next walk left %v", left)
	}
}
