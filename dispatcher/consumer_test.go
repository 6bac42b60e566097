package dispatcher

import (
	"slices"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestPurgeRemovesOnlyCommittedMessagesAtTheFrontOfOurOwnBroker(t *testing.T) {
	const published = 3 * minPurged
	between := func(first, last uint64) (messages []*message) {
		for sequence := first; sequence <= last; sequence++ {
			messages = append(messages, &message{messageID: messageID{sequence: sequence}})
		}
		return messages
	}
	for name, c := range map[string]struct {
		alone     bool
		committed []*message
		purged    int
	}{
		"the front":                 {true, between(1, minPurged+5), minPurged + 5},
		"up to a gap":               {true, slices.Concat(between(1, minPurged), between(minPurged+2, published)), minPurged},
		"behind an uncommitted one": {true, between(2, published), 0},
		"another process's broker":  {false, between(1, published), 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			must := func(err error) {
				t.Helper()
				if err != nil {
					t.Fatal(err)
				}
			}
			conn, err := nats.Connect(testbed.NATS(t).URL())
			must(err)
			defer conn.Close()
			js, err := jetstream.New(conn)
			must(err)
			stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: events.InStream, Subjects: taskSubjects})
			for i := 0; i < published && err == nil; i++ {
				_, err = js.Publish(t.Context(), events.TaskSubject, nil)
			}
			must(err)

			purged := (&Dispatcher{config: Config{Alone: c.alone}, conn: conn, js: js}).purgeFront(t.Context(), c.committed)
			info, err := stream.Info(t.Context())
			if must(err); purged != c.purged || int(info.State.Msgs) != published-c.purged {
				t.Errorf("it purged %d and left %d, want %d purged", purged, info.State.Msgs, c.purged)
			}
		})
	}
}
