// Package testbed gives tests real servers on loopback: Postgres, NATS alone
// or as a cluster, PgBouncer, and a proxy that breaks connections.
//
// A helper that cannot provide its server fails the test; none skips. All that
// a helper starts is stopped when the test ends. A package that uses the
// testbed runs its tests through [Main]:
//
//	func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }
package testbed

import (
	"fmt"
	"os"
	"sync/atomic"
	"testing"
)

var mainIsRunning atomic.Bool

// Main runs the tests, stops the Postgres that they shared, and returns the
// exit status. In a process started by [NATSCluster] or [ConfiguredNATS] it runs
// the server instead.
func Main(m *testing.M) int {
	if configFile := os.Getenv(nodeConfigVariable); configFile != "" {
		return exitStatus(runClusterNode(configFile))
	}
	mainIsRunning.Store(true)
	status := m.Run()
	return max(status, exitStatus(shared.stop()))
}

func exitStatus(err error) int {
	if err != nil {
		fmt.Fprintln(os.Stderr, "testbed:", err)
		return 1
	}
	return 0
}

// requireMain guards the helpers that would leak a server, or run the tests
// again in a child, without [Main].
func requireMain(t testing.TB) {
	t.Helper()
	if !mainIsRunning.Load() {
		t.Fatal("this package needs: func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }")
	}
}

func must(t testing.TB, action string, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", action, err)
	}
}
