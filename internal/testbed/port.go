package testbed

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"syscall"
	"testing"
)

// Servers that stop and come back take their ports from below the range that
// the kernel hands out, where no outgoing connection or listener on port 0 can
// take one in the meantime.
const (
	lowestPort = 15000
	portCount  = 17000
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// FreeAddress is a loopback host:port for a server that cannot pick its own.
// No other test, in any process, is given it before this one ends.
func FreeAddress(t testing.TB) string {
	t.Helper()
	for range portCount {
		address := netip.AddrPortFrom(loopback, uint16(lowestPort+rand.IntN(portCount)))
		// The UDP port of the same number is the reservation: it is not in the
		// server's way, and goes with the process however that ends.
		reservation, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = reservation.Close() })
		if vacant(t, address) {
			return address.String()
		}
	}
	t.Fatal("found no free port on loopback")
	return ""
}

// awaitVacancy follows the closing of a listener in this process. A child that
// another test is starting holds a copy of every socket from fork until exec,
// and for that long the port stays taken and accepts connections.
func awaitVacancy(t testing.TB, address string) {
	t.Helper()
	parsed := netip.MustParseAddrPort(address)
	Eventually(t, address+" is vacant", func() bool { return vacant(t, parsed) })
}

// vacant says whether a server could listen on address. It holds off forks, or
// a child's copy of the probe would itself be in the server's way. That rules
// out net.Listen, which takes the same lock on some systems.
func vacant(t testing.TB, address netip.AddrPort) bool {
	t.Helper()
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	probe, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	must(t, "open a socket", err)
	defer func() { _ = syscall.Close(probe) }()
	must(t, "disregard closed connections", syscall.SetsockoptInt(probe, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1))
	return syscall.Bind(probe, &syscall.SockaddrInet4{Addr: address.Addr().As4(), Port: int(address.Port())}) == nil
}
