package testbed

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"
)

func startEchoServer(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, "listen", err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			connection, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer connection.Close()
				_, _ = io.Copy(connection, connection)
			}()
		}
	}()
	return listener.Addr().String()
}

func dial(t *testing.T, proxy *TCPProxy) net.Conn {
	t.Helper()
	connection, err := net.Dial("tcp", proxy.Addr())
	must(t, "dial the proxy", err)
	t.Cleanup(func() { _ = connection.Close() })
	return connection
}

func echo(connection net.Conn, timeout time.Duration) error {
	_ = connection.SetDeadline(time.Now().Add(timeout))
	if _, err := connection.Write([]byte{1}); err != nil {
		return err
	}
	_, err := connection.Read(make([]byte, 1))
	return err
}

func requireClosed(t *testing.T, connection net.Conn) {
	t.Helper()
	if err := echo(connection, patience); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("the connection is still open: echo gave %v", err)
	}
}

func TestProxyCut(t *testing.T) {
	t.Parallel()
	proxy := Proxy(t, startEchoServer(t))
	open := dial(t, proxy)
	must(t, "echo", echo(open, patience))

	proxy.Cut()
	requireClosed(t, open)
	if connection, err := net.Dial("tcp", proxy.Addr()); err == nil {
		_ = connection.Close()
		t.Error("a cut proxy accepted a connection")
	}

	proxy.Restore()
	must(t, "echo after Restore", echo(dial(t, proxy), patience))
}

func TestProxyStall(t *testing.T) {
	t.Parallel()
	proxy := Proxy(t, startEchoServer(t))
	open := dial(t, proxy)
	must(t, "echo", echo(open, patience))

	proxy.Stall()
	for name, connection := range map[string]net.Conn{"open": open, "new": dial(t, proxy)} {
		if err := echo(connection, 100*time.Millisecond); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("the %s connection is not silent: echo gave %v", name, err)
		}
	}

	proxy.Restore()
	requireClosed(t, open)
	must(t, "echo after Restore", echo(dial(t, proxy), patience))
}
