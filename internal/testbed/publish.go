package testbed

import (
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// PublishEach publishes each body as a message of its own, in order, and returns once
// JetStream has them all. It does not wait for anybody to read them.
func PublishEach(t testing.TB, js jetstream.JetStream, subject string, bodies ...string) {
	t.Helper()
	// This stays under the client's limit on pending acknowledgements.
	const mostPending = 200
	for batch := range slices.Chunk(bodies, mostPending) {
		var acks []jetstream.PubAckFuture
		for _, body := range batch {
			// A retry could change the order.
			ack, err := js.PublishAsync(subject, []byte(body), jetstream.WithRetryAttempts(0))
			must(t, "publish on "+subject, err)
			acks = append(acks, ack)
		}
		timeout := time.After(patience)
		for _, ack := range acks {
			select {
			case <-ack.Ok():
			case err := <-ack.Err():
				t.Fatalf("publish on %s: %v", subject, err)
			case <-timeout:
				t.Fatalf("publish on %s: no acknowledgement in %s", subject, patience)
			}
		}
	}
}
