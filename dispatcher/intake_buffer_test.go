package dispatcher

import (
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

// delivered stands for the broker's message, of which the buffer only asks whether there is one.
type delivered struct{ jetstream.Msg }

func deliver(b *intakeBuffer[int], sequence uint64, items int, undelivered uint64) (room bool) {
	m := &message{messageID: messageID{sequence: sequence}, size: 2 * items, delivery: delivered{}}
	return b.addDelivered(m, make([]item[int], items), &jetstream.MsgMetadata{NumDelivered: 1, NumPending: undelivered})
}

func TestTheBufferCountsShortItemsByTheirMemory(t *testing.T) {
	b := newIntakeBuffer[int]()
	messages := uint64(1)
	for deliver(b, messages, 1000, 0) && messages < 100 {
		messages++
	}
	if messages != 17 {
		t.Errorf("it was full after %d messages of 1,000 items, want 17", messages)
	}
}

func TestAConsumerLagsByItsBacklogThoughOtherReplicasHoldMostOfItsMessages(t *testing.T) {
	b := newIntakeBuffer[int]()
	b.restart(maxAckPending)
	for i, c := range []struct {
		undelivered uint64
		lags        bool
	}{{3, false}, {100_000, true}, {0, false}} {
		if deliver(b, uint64(i+1), 1, c.undelivered); b.lags() != c.lags {
			t.Errorf("with %d undelivered, lagging is %t", c.undelivered, b.lags())
		}
	}
}
