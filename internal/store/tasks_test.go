package store

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

func TestSizeBoundsATaskInAReply(t *testing.T) {
	for _, name := range []string{"", "a", strings.Repeat(`"\`, events.MaxNameLength/2), strings.Repeat("é", events.MaxNameLength)} {
		task := Task{Payload: []byte("{}"), payloadSize: 2, Work: events.Work{
			ID: name, Kind: events.KindConnectionTest, DagID: name, RunID: name, TaskID: name, Pool: name, Executor: name,
			MapIndex: math.MaxInt32, TryNumber: math.MaxInt32,
		}}
		lease := Lease{Seq: math.MaxInt64, DispatchID: strings.Repeat("x", MaxDispatchIDLength)}
		encoded, err := json.Marshal(events.Dispatch{DispatchID: lease.DispatchID, Work: task.Work, Token: lease.Token(), Payload: task.Payload})
		if size := int64(len(encoded) + len(",")); err != nil || size > task.size() {
			t.Errorf("with names of %d bytes it takes %d, and size says %d (%v)", len(name), size, task.size(), err)
		}
	}
}

func TestClaimedTasksAreTakenOnceAndAgeOut(t *testing.T) {
	leases, tasks := make([]Lease, 2*mostClaimed+1), make([]Task, 2*mostClaimed+1)
	for i := range leases {
		leases[i].DispatchID, tasks[i] = strconv.Itoa(i), Task{Seq: int64(i), Payload: []byte("{}")}
	}
	var claimed claimedTasks
	claimed.remember(leases, tasks)

	got := make([]Task, len(leases))
	if unknown := claimed.take(leases, got); len(unknown) != mostClaimed || unknown[mostClaimed-1] != mostClaimed-1 {
		t.Fatalf("%d tasks are forgotten, want the oldest %d", len(unknown), mostClaimed)
	}
	for i := mostClaimed; i < len(got); i++ {
		if got[i].Seq != int64(i) || got[i].Payload != nil {
			t.Fatalf("task %d came back as %+v", i, got[i])
		}
	}
	if unknown := claimed.take(leases, got); len(unknown) != len(leases) {
		t.Errorf("%d tasks are still kept after they were taken", len(leases)-len(unknown))
	}
}
