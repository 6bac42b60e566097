package testbed

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/Shopify/toxiproxy/v2"
	"github.com/rs/zerolog"
)

// TCPProxy stands between a client and a server, and breaks on demand.
type TCPProxy struct {
	t       testing.TB
	address string

	mutex   sync.Mutex
	proxy   *toxiproxy.Proxy
	stalled bool
}

// Proxy starts a proxy on loopback in front of upstream, a host:port.
func Proxy(t testing.TB, upstream string) *TCPProxy {
	t.Helper()
	address := FreeAddress(t)
	owner := toxiproxy.NewServer(toxiproxy.NewMetricsContainer(nil), zerolog.Nop())
	proxy := &TCPProxy{t: t, address: address, proxy: toxiproxy.NewProxy(owner, "testbed", address, upstream)}
	must(t, "start the proxy", proxy.proxy.Start())
	t.Cleanup(proxy.Cut)
	return proxy
}

// Addr is the host:port to connect to. It never changes.
func (p *TCPProxy) Addr() string { return p.address }

// Cut closes every connection, and refuses new ones until Restore.
func (p *TCPProxy) Cut() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.stop()
}

func (p *TCPProxy) stop() {
	p.proxy.Stop()
	awaitVacancy(p.t, p.address)
}

// Stall swallows all traffic until Restore, on open and new connections alike,
// and tells neither side.
func (p *TCPProxy) Stall() {
	p.t.Helper()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.stalled {
		return
	}
	for _, direction := range []string{"upstream", "downstream"} {
		blackHole := fmt.Sprintf(`{"type": "timeout", "stream": %q, "attributes": {"timeout": 0}}`, direction)
		_, err := p.proxy.Toxics.AddToxicJson(strings.NewReader(blackHole))
		must(p.t, "stall the proxy", err)
	}
	p.stalled = true
}

// Restore lets new connections through again. Stalled ones have lost bytes, so
// they are closed.
func (p *TCPProxy) Restore() {
	p.t.Helper()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.stalled {
		p.stop()
		p.proxy.Toxics.ResetToxics(context.Background())
		p.stalled = false
	}
	if !p.proxy.Enabled {
		must(p.t, "restore the proxy", p.proxy.Start())
	}
}
