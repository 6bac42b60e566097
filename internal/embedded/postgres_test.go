package embedded

import (
	"context"
	"errors"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestPostgresIsPrivateAndDurable(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	postgres := start(t, PostgresOptions{Dir: dir, Settings: map[string]string{
		"shared_buffers":          "32MB",
		"listen_addresses":        "localhost",
		"unix_socket_directories": dir,
	}})

	for name, want := range map[string]string{
		"listen_addresses":        "127.0.0.1",
		"unix_socket_directories": "",
		"password_encryption":     "scram-sha-256",
		"server_encoding":         "UTF8",
		"fsync":                   "on",
		"synchronous_commit":      "on",
		"jit":                     "off",
		"shared_buffers":          "32MB",
	} {
		if got := query(t, postgres.URL(), "SHOW "+name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
	if locales := query(t, postgres.URL(), "SELECT string_agg(DISTINCT datcollate, ',') FROM pg_database"); locales != "C" {
		t.Errorf("the locale is %q", locales)
	}

	requireMode(t, filepath.Join(dir, passwordName), 0o600)
	requireMode(t, filepath.Join(dir, logName), 0o600)
	address, err := url.Parse(postgres.URL())
	must(t, err)
	address.User = url.UserPassword(superuser, "wrong")
	if canConnect(t, address.String()) {
		t.Error("a wrong password was accepted")
	}

	_, err = StartPostgres(t.Context(), PostgresOptions{Dir: dir})
	requireError(t, err, "another Plenum is using "+dir)
}

func TestPostgresKeepsDataUnderAClosedFolder(t *testing.T) {
	t.Parallel()
	closed := t.TempDir()
	must(t, os.Chmod(closed, 0o700))
	dir := filepath.Join(closed, `it's a "$folder"`)

	ctx, cancel := context.WithCancel(t.Context())
	first, err := StartPostgres(ctx, PostgresOptions{Dir: dir})
	cancel() // It bounds the start, not the server.
	must(t, err)
	writeNote(t, first.URL())
	connect(t, first.URL()) // An open connection must not hold up Stop.
	must(t, first.Stop())
	must(t, first.Stop())
	if canConnect(t, first.URL()) {
		t.Error("Postgres outlived Stop")
	}
	if err := first.Restart(t.Context(), false); !errors.Is(err, errStopped) {
		t.Errorf("Restart after Stop gave %v", err)
	}

	requireNote(t, start(t, PostgresOptions{Dir: dir}).URL())
	requireMode(t, closed, 0o700)
	requireMode(t, dir, 0o700)
}

func TestPostgresAsAnOrdinaryUser(t *testing.T) {
	t.Parallel()
	var user account
	if isRoot() {
		var err error
		user, err = lookupAccount("nobody")
		must(t, err)
	}
	dir := openTempDir(t)
	must(t, user.handOver(dir))

	first := startStandIn(t, user, dir)
	writeNote(t, first.url)
	first.stop(t)
	second := startStandIn(t, user, dir)
	requireNote(t, second.url)
	second.stop(t)

	// If the tests run as root, this start must leave the cluster with its user.
	requireNote(t, start(t, PostgresOptions{Dir: filepath.Join(dir, "postgres")}).URL())
}

func TestPostgresAdoptsARestoredCopy(t *testing.T) {
	t.Parallel()
	original, restored := t.TempDir(), filepath.Join(t.TempDir(), "restored")
	postgres := start(t, PostgresOptions{Dir: original})
	writeNote(t, postgres.URL())
	must(t, postgres.Stop())

	must(t, exec.Command("cp", "-R", original, restored).Run())
	must(t, os.Chmod(filepath.Join(restored, clusterName), 0o775))
	requireNote(t, start(t, PostgresOptions{Dir: restored}).URL())
}

func TestPostgresFinishesAnInterruptedFirstStart(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	failure := make(chan error)
	go func() {
		_, err := StartPostgres(ctx, PostgresOptions{Dir: dir})
		failure <- err
	}()
	staged := func(name string) bool {
		matches, err := filepath.Glob(filepath.Join(dir, stagingPrefix+"*", name))
		return err == nil && len(matches) > 0
	}
	eventually(t, "initdb is at work", func() bool { return staged(clusterName) })
	cancel()
	if err := <-failure; !errors.Is(err, context.Canceled) {
		t.Fatalf("the cancelled start gave %v", err)
	}

	// What kill -9 would have left, and an empty folder made by the user.
	writeFile(t, filepath.Join(dir, stagingPrefix+"1", clusterName, "PG_VERSION"), "15")
	must(t, os.Mkdir(filepath.Join(dir, clusterName), 0o700))
	writeNote(t, start(t, PostgresOptions{Dir: dir}).URL())
	if staged("") {
		t.Error("a staging folder is left")
	}
}

func TestPostgresFailuresQuoteTheLog(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, logName), "old news\n")

	_, err := StartPostgres(t.Context(), PostgresOptions{Dir: dir, Settings: map[string]string{"no_such_setting": "1"}})
	requireError(t, err, filepath.Join(dir, logName), `unrecognized configuration parameter "no_such_setting"`)
	if strings.Contains(err.Error(), "old news") {
		t.Errorf("an earlier launch is quoted: %v", err)
	}

	writeFile(t, filepath.Join(dir, passwordName), "wrong")
	must(t, os.Truncate(filepath.Join(dir, logName), maxLogSize+1))
	_, err = StartPostgres(t.Context(), PostgresOptions{Dir: dir})
	requireError(t, err, "password authentication failed")
	if !exists(filepath.Join(dir, logName+".old")) {
		t.Error("a large log was not set aside")
	}
}
