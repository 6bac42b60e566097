//go:build linux

package faults

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// streamInfo is nil if there is no answer, as during an election.
func (c *cluster) streamInfo(name string) *jetstream.StreamInfo {
	ctx, cancel := context.WithTimeout(c.t.Context(), 2*time.Second)
	defer cancel()
	stream, err := c.streams.Stream(ctx, name)
	if err != nil {
		return nil
	}
	return stream.CachedInfo()
}

// awaitStream waits for a stream to have a leader and two followers that are up to date.
func (c *cluster) awaitStream(name string) (info *jetstream.StreamInfo) {
	c.t.Helper()
	await(c.t, name+" to be current on three nodes", func() bool {
		if info = c.streamInfo(name); info == nil {
			return false
		}
		if info.Config.Replicas != 3 {
			c.t.Fatalf("%s has %d replicas, want 3", name, info.Config.Replicas)
		}
		return info.Cluster.Leader != "" && len(info.Cluster.Replicas) == 2 &&
			!slices.ContainsFunc(info.Cluster.Replicas, func(peer *jetstream.PeerInfo) bool { return !peer.Current })
	})
	return info
}

func (c *cluster) leaderOf(stream string) *testbed.NATSProcess {
	var index int
	_, err := fmt.Sscanf(c.awaitStream(stream).Cluster.Leader, "node-%d", &index)
	must(c.t, "read the leader's name", err)
	return c.nodes[index]
}
