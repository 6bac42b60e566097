package testbed

import (
	"io"
	"net"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
)

// WritableHost returns a second host:port for the Postgres at upstream. Sessions that come through
// it can write even while the server's default_transaction_read_only is on. A client then sees two
// hosts with the same data, as it would a demoted primary and the standby that replaced it.
func WritableHost(t testing.TB, upstream string) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, "listen", err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go relayWritableSession(client, upstream)
		}
	}()
	return listener.Addr().String()
}

// relayWritableSession ends when either side closes. The client sees any failure as a closed connection.
func relayWritableSession(client net.Conn, upstream string) {
	defer client.Close()
	first, err := writableStartup(client)
	if err != nil {
		return
	}
	server, err := net.Dial("tcp", upstream)
	if err != nil {
		return
	}
	if _, err := server.Write(first); err != nil {
		_ = server.Close()
		return
	}
	go func() {
		defer server.Close()
		_, _ = io.Copy(server, client)
	}()
	_, _ = io.Copy(client, server)
}

// writableStartup reads a client's first message, and returns what to send in its place.
func writableStartup(client net.Conn) ([]byte, error) {
	for backend := pgproto3.NewBackend(client, client); ; {
		message, err := backend.ReceiveStartupMessage()
		if err != nil {
			return nil, err
		}
		switch message := message.(type) {
		case *pgproto3.StartupMessage:
			message.Parameters["default_transaction_read_only"] = "off"
			return message.Encode(nil)
		case *pgproto3.CancelRequest:
			return message.Encode(nil)
		}
		// The others ask for encryption, which this declines.
		if _, err := client.Write([]byte("N")); err != nil {
			return nil, err
		}
	}
}
