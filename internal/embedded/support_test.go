package embedded

import (
	"context"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const patience = time.Minute

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func requireError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("want an error that says %q, got: %v", part, err)
		}
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for !condition() {
		if pause(ctx, pollInterval) != nil {
			t.Fatalf("gave up waiting for: %s", what)
		}
	}
}

// logRecorder is a log that a test can read while it is being written.
type logRecorder struct {
	mutex sync.Mutex
	text  strings.Builder
}

func (r *logRecorder) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(r, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

func (r *logRecorder) Write(line []byte) (int, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.text.Write(line)
}

func (r *logRecorder) has(part string) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return strings.Contains(r.text.String(), part)
}

// openTempDir is a folder that, unlike t.TempDir, other users can enter.
func openTempDir(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "plenum-test-")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	must(t, os.Chmod(dir, openMode))
	return dir
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(content), 0o600))
}

// writeProgram holds off the forks of parallel tests: a child that inherited
// the open file would make running it fail with "text file busy".
func writeProgram(t *testing.T, path string, content []byte) {
	t.Helper()
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	must(t, os.WriteFile(path, content, openMode))
	must(t, os.Chmod(path, openMode))
}

func requireMode(t *testing.T, path string, want fs.FileMode) {
	t.Helper()
	info, err := os.Stat(path)
	must(t, err)
	if got := info.Mode().Perm(); got != want {
		t.Errorf("%s has mode %v, want %v", path, got, want)
	}
}

// postgresAccount is the account that a new cluster gets.
func postgresAccount(t *testing.T) account {
	t.Helper()
	owner, err := chooseAccount("")
	must(t, err)
	return owner
}

// realBinaries are the ones that a new cluster gets on this machine.
func realBinaries(t *testing.T) binaries {
	t.Helper()
	found, err := defaultSource(t.Context(), t.TempDir()).locate(t.Context(), anyMajorVersion, postgresAccount(t), discardLogger)
	must(t, err)
	return found
}

func start(t *testing.T, options PostgresOptions) *Postgres {
	t.Helper()
	postgres, err := StartPostgres(t.Context(), options)
	must(t, err)
	t.Cleanup(func() { must(t, postgres.Stop()) })
	return postgres
}

func connect(t *testing.T, url string) *pgconn.PgConn {
	t.Helper()
	connection, err := pgconn.Connect(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { _ = connection.Close(t.Context()) })
	return connection
}

func canConnect(t *testing.T, url string) bool {
	connection, err := pgconn.Connect(t.Context(), url)
	return err == nil && connection.Close(t.Context()) == nil
}

// query runs a statement on a new connection, and returns its first value, if any.
func query(t *testing.T, url, statement string) string {
	t.Helper()
	connection := connect(t, url)
	result := connection.ExecParams(t.Context(), statement, nil, nil, nil, nil).Read()
	must(t, result.Err)
	must(t, connection.Close(t.Context()))
	if len(result.Rows) == 0 {
		return ""
	}
	return string(result.Rows[0][0])
}

func writeNote(t *testing.T, url string) {
	t.Helper()
	query(t, url, "CREATE TABLE notes AS SELECT 'kept' AS note")
}

func requireNote(t *testing.T, url string) {
	t.Helper()
	if note := query(t, url, "SELECT note FROM notes"); note != "kept" {
		t.Fatalf("the note reads %q", note)
	}
}
