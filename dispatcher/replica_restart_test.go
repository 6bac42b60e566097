package dispatcher_test

import (
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestLeaseExpiresWhileAnotherReplicaKeepsRestarting(t *testing.T) {
	t.Parallel()
	healthy := rig.Start(t, rig.Setup{Config: "[plenum]\nlease_timeout = 4", Catalog: site, NATS: testbed.NATS(t).URL()})
	healthy.SendTasks(task("a", "abandoned"))
	want(t, "tasks claimed", len(newSpeaker(t, healthy).say(1, nil).Tasks), 1)

	setup := healthy.Setup
	setup.DataDir = t.TempDir()
	testbed.Eventually(t, "the dead worker's task to end while the restarts go on", func() bool {
		restarting := rig.Start(t, setup)
		<-time.After(time.Second) // This is how long the replica lives, not a wait for something.
		if err := restarting.Stop(); err != nil {
			t.Fatal(err)
		}
		return healthy.Why("abandoned").State.Final()
	})
	wantState(t, healthy, "abandoned", events.Failed, events.WorkerLost)
}
