package embedded

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

func postmasterID(t *testing.T, dir string) int {
	t.Helper()
	id, err := strconv.Atoi(readLockFile(filepath.Join(dir, clusterName)).processID)
	must(t, err)
	return id
}

// freezeBackend leaves one process of the server unable to notice anything.
func freezeBackend(t *testing.T, url string) (resume func()) {
	t.Helper()
	backend := int(connect(t, url).PID())
	must(t, syscall.Kill(backend, syscall.SIGSTOP))
	resume = sync.OnceFunc(func() { must(t, syscall.Kill(backend, syscall.SIGCONT)) })
	t.Cleanup(resume)
	return resume
}

func TestPostgresStopsWhenPlenumIsKilled(t *testing.T) {
	t.Parallel()
	dataDir := t.TempDir()
	dir := filepath.Join(dataDir, "postgres")
	plenum := startStandIn(t, account{}, dataDir)
	writeNote(t, plenum.url)
	postmaster := postmasterID(t, dir)
	if group, err := syscall.Getpgid(postmaster); err != nil || group != postmaster {
		t.Errorf("Ctrl-C would reach Postgres: it is in process group %d (%v)", group, err)
	}

	must(t, plenum.Process.Kill())
	eventually(t, "Postgres shuts down cleanly", func() bool { return !exists(filepath.Join(dir, clusterName, "postmaster.pid")) })
	plenum = startStandIn(t, account{}, dataDir)
	requireNote(t, plenum.url)

	// This time the next start does not wait for anything.
	must(t, plenum.Process.Kill())
	requireNote(t, startStandIn(t, account{}, dataDir).url)
}

func TestStartWaitsForTheRemainsOfTheLastServer(t *testing.T) {
	t.Parallel()
	dataDir := t.TempDir()
	dir := filepath.Join(dataDir, "postgres")
	plenum := startStandIn(t, account{}, dataDir)
	writeNote(t, plenum.url)

	resume := freezeBackend(t, plenum.url)
	postmaster := postmasterID(t, dir)
	must(t, plenum.Process.Kill())
	must(t, syscall.Kill(postmaster, syscall.SIGKILL))

	unlock, err := LockDir(dataDir) // The backend has not inherited this one.
	must(t, err)
	defer unlock()
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := awaitVacancy(ctx, filepath.Join(dir, clusterName)); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("with a backend still alive, the wait gave %v", err)
	}

	resume()
	requireNote(t, start(t, PostgresOptions{Dir: dir}).URL())
}

func TestStaleProcessIDIsNeitherBelievedNorSignalled(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	lockPath := filepath.Join(dir, clusterName, "postmaster.pid")
	postgres := start(t, PostgresOptions{Dir: dir})
	writeNote(t, postgres.URL())
	content, err := os.ReadFile(lockPath)
	must(t, err)
	_, afterID, _ := strings.Cut(string(content), "\n")
	must(t, postgres.Stop())

	startAfter := func(processID int) {
		writeFile(t, lockPath, strconv.Itoa(processID)+"\n"+afterID)
		must(t, os.Chmod(lockPath, readableMode))
		postgres := start(t, PostgresOptions{Dir: dir})
		requireNote(t, postgres.URL())
		must(t, postgres.Stop())
	}

	// It runs as Postgres's account, or Postgres would disregard it unaided.
	bystander := postgresAccount(t).command("cat")
	input, err := bystander.StdinPipe()
	must(t, err)
	must(t, bystander.Start())
	startAfter(bystander.Process.Pid)

	must(t, input.Close()) // It ends, and is a zombie until it is waited for.
	startAfter(bystander.Process.Pid)
	must(t, bystander.Wait())
}

func TestServerStartedByHandIsLeftAlone(t *testing.T) {
	t.Parallel()
	dir := openTempDir(t)
	postgres := start(t, PostgresOptions{Dir: dir})
	must(t, postgres.Stop())

	cluster, port := postgres.cluster, postgres.port
	command := cluster.owner.command(cluster.binaries.program("postgres"), settingArguments(nil, port)...)
	command.Env = append(command.Env, "PGDATA="+cluster.dataDir())
	byHand, err := startProcess(command)
	must(t, err)
	defer func() { must(t, byHand.stop()) }()
	must(t, cluster.awaitReady(t.Context(), byHand, port))

	_, err = StartPostgres(t.Context(), PostgresOptions{Dir: dir})
	requireError(t, err, "still in use")
	if id := postmasterID(t, dir); id != command.Process.Pid {
		t.Errorf("the lock file now names process %d", id)
	}
	writeNote(t, cluster.url(port))
}
