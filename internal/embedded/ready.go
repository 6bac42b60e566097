package embedded

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// readyTimeout is long because recovery that is cut short starts over.
	readyTimeout = 10 * time.Minute

	connectTimeout = 10 * time.Second

	// cannotConnectNow is the SQLSTATE of a server that is starting or stopping.
	cannotConnectNow = "57P03"
)

// awaitReady waits until the server lets Plenum log in.
func (c *cluster) awaitReady(ctx context.Context, postmaster *process, port int) error {
	ctx, cancel := context.WithTimeoutCause(ctx, readyTimeout, fmt.Errorf("it was not ready after %s", readyTimeout))
	defer cancel()
	config, err := pgconn.ParseConfig(c.url(port))
	if err != nil {
		return err
	}
	config.ConnectTimeout = connectTimeout

	// The lock file is asked first, so that the password is never offered to
	// another process that has taken the port.
	ready := lockFile{processID: strconv.Itoa(postmaster.command.Process.Pid), status: "ready"}
	for {
		if readLockFile(c.dataDir()) == ready {
			if done, err := tryLogin(ctx, config); done {
				return err
			}
		}
		select {
		case <-postmaster.exited:
			return fmt.Errorf("it ended while starting (%s)", postmaster.command.ProcessState)
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(pollInterval):
		}
	}
}

// tryLogin is done if the server gave an answer that waiting will not change.
func tryLogin(ctx context.Context, config *pgconn.Config) (done bool, err error) {
	connection, err := pgconn.ConnectConfig(ctx, config)
	if err == nil {
		return true, connection.Close(ctx)
	}
	refusal, refused := errors.AsType[*pgconn.PgError](err)
	return refused && refusal.Code != cannotConnectNow, err
}

// lockFile is what Plenum reads of postmaster.pid.
type lockFile struct {
	processID string
	status    string
}

// readLockFile leaves empty whatever the file does not say yet.
func readLockFile(dataDir string) lockFile {
	const statusLine = 7

	content, _ := os.ReadFile(filepath.Join(dataDir, "postmaster.pid"))
	lines := strings.Split(string(content), "\n")
	var file lockFile
	if _, err := strconv.Atoi(lines[0]); err == nil {
		file.processID = lines[0]
	}
	if len(lines) > statusLine {
		file.status = strings.TrimSpace(lines[statusLine])
	}
	return file
}
