package embedded

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"time"
)

const (
	// vacancyTimeout bounds the wait for an earlier server to finish dying.
	vacancyTimeout = 2 * time.Minute

	portAttempts = 5
)

// launchOnFreePort starts the server on a port of the kernel's choosing.
// Postgres cannot be handed a socket, so another process can take the port
// first, and then a new one is tried.
func (c *cluster) launchOnFreePort(ctx context.Context) (postmaster *process, port int, err error) {
	for range portAttempts {
		if port, err = freePort(); err != nil {
			return nil, 0, fmt.Errorf("find a free port: %w", err)
		}
		postmaster, err = c.launch(ctx, port)
		if err == nil || !strings.Contains(err.Error(), "Address already in use") {
			break
		}
	}
	return postmaster, port, err
}

func freePort() (int, error) {
	listener, err := net.Listen("tcp", net.JoinHostPort(loopback, "0"))
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}

// launch starts the server and returns once it accepts connections.
func (c *cluster) launch(ctx context.Context, port int) (*process, error) {
	folder, err := awaitVacancy(ctx, c.dataDir())
	if err != nil {
		return nil, err
	}
	defer folder.Close() // From then on the server alone holds the lock.
	log, err := openServerLog(c.dir)
	if err != nil {
		return nil, err
	}
	defer log.file.Close()

	command := c.owner.command(c.binaries.program("postgres"), settingArguments(c.settings, port)...)
	command.Stdout, command.Stderr = log.file, log.file
	command.Env = append(command.Env, "PGDATA="+c.owner.share(command, folder))
	if stale := readLockFile(c.dataDir()); stale.processID != "" {
		// Postgres refuses to start while the id in postmaster.pid answers,
		// as a zombie or an unrelated process does. This variable is how
		// pg_ctl tells it to disregard an id. It still refuses if anything is
		// attached to the old shared memory, such as a server started by hand.
		command.Env = append(command.Env, "PG_GRANDPARENT_PID="+stale.processID)
	}

	postmaster, err := startProcess(command)
	if err != nil {
		return nil, err
	}
	if err := c.awaitReady(ctx, postmaster, port); err != nil {
		_ = postmaster.stop()
		return nil, log.explain(err)
	}
	return postmaster, nil
}

// awaitVacancy opens and locks the data folder, once no process of an earlier
// server is left to hold the lock.
func awaitVacancy(ctx context.Context, dataDir string) (*os.File, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, vacancyTimeout, fmt.Errorf("it still runs after %s", vacancyTimeout))
	defer cancel()
	folder, err := os.Open(dataDir)
	if err != nil {
		return nil, err
	}
	for {
		err := syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil {
			return folder, nil
		}
		if errors.Is(err, syscall.EWOULDBLOCK) {
			err = pause(ctx, pollInterval)
		}
		if err != nil {
			_ = folder.Close()
			return nil, fmt.Errorf("wait for an earlier Postgres to leave %s: %w", dataDir, err)
		}
	}
}
