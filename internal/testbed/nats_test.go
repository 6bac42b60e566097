package testbed

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func openJetStream(t *testing.T, url string) jetstream.JetStream {
	t.Helper()
	connection, err := nats.Connect(url, nats.NoReconnect())
	must(t, "connect", err)
	t.Cleanup(connection.Close)
	streams, err := jetstream.New(connection)
	must(t, "open JetStream", err)
	return streams
}

func TestNATSKeepsItsStoreUntilWiped(t *testing.T) {
	t.Parallel()
	node := NATS(t)
	url := node.URL()
	_, err := openJetStream(t, url).CreateStream(t.Context(), jetstream.StreamConfig{Name: "notes"})
	must(t, "create a stream", err)

	node.Stop()
	node.Start()
	_, err = openJetStream(t, url).Stream(t.Context(), "notes")
	must(t, "find the stream after a restart", err)

	node.Stop()
	node.Wipe()
	node.Start()
	if _, err := openJetStream(t, url).Stream(t.Context(), "notes"); !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Errorf("after a wipe, looking for the stream gave %v", err)
	}
}

func TestNATSClusterOutlivesANode(t *testing.T) {
	t.Parallel()
	nodes := NATSCluster(t)
	_, err := openJetStream(t, nodes[0].URL()).CreateStream(t.Context(), jetstream.StreamConfig{Name: "notes", Replicas: 3})
	must(t, "create a replicated stream", err)
	publishThrough := func(node *NATSProcess) {
		streams := openJetStream(t, node.URL())
		Eventually(t, "the stream takes a message", func() bool {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			_, err := streams.Publish(ctx, "notes", nil)
			return err == nil
		})
	}

	nodes[0].Kill()
	if connection, err := nats.Connect(nodes[0].URL()); err == nil {
		connection.Close()
		t.Error("a killed node accepted a client")
	}
	publishThrough(nodes[1])

	nodes[0].Start()
	publishThrough(nodes[0])
}
