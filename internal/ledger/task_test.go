package ledger

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

func TestSizeBoundsATaskInAReply(t *testing.T) {
	for _, name := range []string{"", "a", strings.Repeat(`"\`, events.MaxNameLength/2), strings.Repeat("é", events.MaxNameLength)} {
		task := task{payload: []byte("{}"), payloadSize: 2, Work: events.Work{
			ID: name, Kind: events.KindConnectionTest, DagID: name, RunID: name, TaskID: name, Pool: name, Executor: name,
			MapIndex: math.MaxInt32, TryNumber: math.MaxInt32,
		}}
		lease := lease{seq: math.MaxInt64, terms: terms{secret: "s"}}
		encoded, err := json.Marshal(events.Dispatch{DispatchID: lease.dispatchID(), Work: task.Work, Token: lease.token(), Payload: task.payload})
		if size := len(encoded) + len(","); err != nil || size > task.size() {
			t.Errorf("with names of %d bytes it takes %d, and size says %d (%v)", len(name), size, task.size(), err)
		}
	}
}
