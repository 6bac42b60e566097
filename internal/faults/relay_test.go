//go:build linux

package faults

import (
	"bytes"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
)

// relay stands before Postgres, and can have one connection fall silent at a
// chosen byte while the others go on. A proxy's stall takes them all at once.
type relay struct {
	url  string
	trap atomic.Pointer[trap]

	mutex sync.Mutex
	links []*link
}

// trap silences the first connection that sends marker, once all but the last
// withheld bytes of that write have reached Postgres.
type trap struct {
	marker   []byte
	withheld int
}

type link struct {
	client, server net.Conn
	silent         atomic.Bool
}

func startRelay(t *testing.T, databaseURL string) *relay {
	address, err := url.Parse(databaseURL)
	must(t, "parse an address", err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, "listen", err)
	upstream := address.Host
	address.Host = listener.Addr().String()
	r := &relay{url: address.String()}
	t.Cleanup(func() {
		_ = listener.Close()
		r.each((*link).close)
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", upstream)
			if err != nil {
				_ = client.Close()
				continue
			}
			one := &link{client: client, server: server}
			r.mutex.Lock()
			r.links = append(r.links, one)
			r.mutex.Unlock()
			go r.carry(one, client, server)
			go r.carry(one, server, client)
		}
	}()
	return r
}

func (r *relay) carry(one *link, from, to net.Conn) {
	buffer := make([]byte, 1<<16)
	for {
		count, err := from.Read(buffer)
		if one.silent.Load() {
			return // Not even a close gets through.
		}
		if set := r.trap.Load(); set != nil && from == one.client && bytes.Contains(buffer[:count], set.marker) && r.trap.CompareAndSwap(set, nil) {
			one.silence()
			count -= set.withheld
		}
		if _, writeErr := to.Write(buffer[:count]); err != nil || writeErr != nil {
			one.close()
			return
		}
	}
}

// spring sets a trap, and waits until a connection has fallen into it.
func (r *relay) spring(t *testing.T, set trap) {
	t.Helper()
	r.trap.Store(&set)
	await(t, "a connection to fall silent", func() bool { return r.trap.Load() == nil })
}

func (r *relay) each(do func(*link)) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for _, one := range r.links {
		do(one)
	}
}

func (l *link) silence() { l.silent.Store(true) }

func (l *link) close() {
	_ = l.client.Close()
	_ = l.server.Close()
}
