package testbed

import (
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"testing"
)

// Servers that stop and come back take their ports from below the range that
// the kernel hands out, where no outgoing connection or listener on port 0 can
// take one in the meantime.
const (
	lowestPort = 15000
	portCount  = 17000
)

// usedPorts keeps this process from giving out a stopped server's port again.
var usedPorts sync.Map

// freeAddress returns a loopback host:port that nothing listens on.
func freeAddress(t testing.TB) string {
	t.Helper()
	for range portCount {
		port := lowestPort + rand.IntN(portCount)
		if _, used := usedPorts.LoadOrStore(port, true); used {
			continue
		}
		address := net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
		if listener, err := net.Listen("tcp", address); err == nil {
			must(t, "release a port", listener.Close())
			return address
		}
	}
	t.Fatal("found no free port on loopback")
	return ""
}

// FreeAddress is a loopback host:port for a server that cannot pick its own.
func FreeAddress(t testing.TB) string {
	t.Helper()
	return freeAddress(t)
}
