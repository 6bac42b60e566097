package embedded

import (
	"net"
	"strconv"
	"syscall"
	"testing"
)

func TestPostgresComesBackOnTheSamePort(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	var log logRecorder
	postgres := start(t, PostgresOptions{Dir: dir, Logger: log.logger()})
	url := postgres.URL()
	writeNote(t, url)

	for _, crash := range []bool{false, true} {
		before := postmasterID(t, dir)
		must(t, postgres.Restart(t.Context(), crash))
		requireNote(t, url)
		if postmasterID(t, dir) == before {
			t.Errorf("Restart with crash %t kept the process", crash)
		}
	}
	if log.has("level=ERROR") {
		t.Error("a restart on request was logged as an error")
	}

	// The frozen backend holds off the relaunch until the port has been taken.
	resume := freezeBackend(t, url)
	must(t, syscall.Kill(postmasterID(t, dir), syscall.SIGKILL))
	var squatter net.Listener
	eventually(t, "the port is free", func() bool {
		var err error
		squatter, err = net.Listen("tcp", net.JoinHostPort(loopback, strconv.Itoa(postgres.port)))
		return err == nil
	})
	resume()
	eventually(t, "a relaunch fails", func() bool { return log.has("Address already in use") })

	must(t, squatter.Close())
	eventually(t, "Postgres is back", func() bool { return canConnect(t, url) })
	requireNote(t, url)
}
