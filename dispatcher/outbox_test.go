package dispatcher_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/klauspost/compress/s2"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// outboxRow returns the stored form of one message, which says that a task has succeeded.
func outboxRow(t *testing.T, id string) []byte {
	t.Helper()
	work := events.Work{ID: id, Kind: "task", DagID: "a", RunID: "run", TaskID: id, Team: "team_a"}
	body, err := json.Marshal([]events.Outcome{{Work: work, State: events.Success, Revision: 3}})
	if err != nil {
		t.Fatal(err)
	}
	block := s2.Encode(nil, body)
	return append(fmt.Appendf(nil, "%s %d\n", events.OutcomeSubject("team_a"), len(block)), block...)
}

func TestDamagedOutboxRowIsSetAsideAndTheRestArePublished(t *testing.T) {
	r := start(t)
	conn, out := connect(t, r.Setup.Database), r.Follow()
	insertOverdue := func(rows ...[]byte) {
		t.Helper()
		_, err := conn.Exec(t.Context(),
			`insert into plenum.outbox (due_at, messages) select now() - interval '1 hour', unnest($1::bytea[])`, rows)
		if err != nil {
			t.Fatal(err)
		}
	}
	const damaged = "not a message"
	rows, ids := [][]byte{outboxRow(t, "before"), []byte(damaged)}, []string{"before"}
	for i := range 40 {
		id := fmt.Sprint("after", i)
		rows, ids = append(rows, outboxRow(t, id)), append(ids, id)
	}
	insertOverdue(rows...)
	for _, id := range ids {
		awaitOutcome(t, out, id, events.Success)
	}
	awaitGauge := func() {
		t.Helper()
		testbed.Eventually(t, "plenum_outbox_damaged_rows to be 1", func() bool {
			return scrape(t, r)["plenum_outbox_damaged_rows"] == "1"
		})
	}
	awaitGauge()

	// A later sweep goes on too, and neither drops the damaged row nor counts it again.
	insertOverdue(outboxRow(t, "later"))
	awaitOutcome(t, out, "later", events.Success)
	testbed.Eventually(t, "the published rows to be removed", func() bool {
		return count(t, conn, `select from plenum.outbox`) <= 1
	})
	left := queryColumn[string](t, conn, `select encode(messages, 'escape') from plenum.outbox`)
	wantList(t, "rows left in the outbox", left, damaged)
	awaitGauge()
}
