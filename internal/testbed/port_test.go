package testbed

import (
	"net"
	"net/netip"
	"os/exec"
	"sync"
	"testing"
)

// keepForking starts processes until the test ends, as parallel tests do.
func keepForking(t *testing.T) {
	var forkers sync.WaitGroup
	t.Cleanup(forkers.Wait)
	for range 2 {
		forkers.Go(func() {
			for t.Context().Err() == nil {
				if err := exec.Command("true").Run(); err != nil {
					t.Errorf("start a process: %v", err)
					return
				}
			}
		})
	}
}

func TestFreeAddressIsFreeWhileProcessesStart(t *testing.T) {
	keepForking(t)
	for range 800 {
		listener, err := net.Listen("tcp", FreeAddress(t))
		must(t, "listen", err)
		must(t, "close", listener.Close())
	}
}

func TestProxyComesBackWhileProcessesStart(t *testing.T) {
	keepForking(t)
	proxy := Proxy(t, startEchoServer(t))
	for range 500 {
		proxy.Cut()
		proxy.Restore()
		proxy.Stall()
		proxy.Restore()
	}
	must(t, "echo", echo(dial(t, proxy), patience))
}

func TestNATSComesBackWhileProcessesStart(t *testing.T) {
	keepForking(t)
	node := NATS(t)
	for range 20 {
		node.Stop()
		if !vacant(t, netip.MustParseAddrPort(node.options.Listen)) {
			t.Fatal("a stopped server's port is still taken")
		}
		node.Start()
	}
}

func TestFreeAddressIsGivenOutOnce(t *testing.T) {
	given := map[string]bool{}
	for range 800 { // By chance alone, some 18 of them would repeat.
		address := FreeAddress(t)
		if given[address] {
			t.Fatalf("%s was given out twice", address)
		}
		given[address] = true
	}
}

func TestListenerIsNotVacant(t *testing.T) {
	if vacant(t, netip.MustParseAddrPort(startEchoServer(t))) {
		t.Error("a port with a listener counts as vacant")
	}
}
