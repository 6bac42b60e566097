//go:build linux

package faults

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

var (
	full = flag.Bool("full", false, "send 20,000 tasks and 2,000 asset events, and repeat each fault")
	seed = flag.Uint64("seed", 0, "the seed of the workload and the faults; 0 picks one")
)

const (
	lease      = 4 * time.Second
	adminToken = "an-admin-token-for-the-fault-tests"
	// patience is far more than any wait should need, so that a starved machine
	// makes a test slow rather than red.
	patience = 3 * time.Minute
)

var binaryDir string

func TestMain(m *testing.M) {
	if settings := os.Getenv(workerVariable); settings != "" {
		fmt.Fprintln(os.Stderr, "a worker ended:", runWorkers(settings))
		os.Exit(1)
	}
	status := testbed.Main(m)
	_ = os.RemoveAll(binaryDir) // With no name it does nothing.
	os.Exit(status)
}

var build = sync.OnceValues(func() (path string, err error) {
	if binaryDir, err = os.MkdirTemp("", "plenum-faults-"); err != nil {
		return "", err
	}
	path = filepath.Join(binaryDir, "plenum")
	output, err := exec.Command("go", "build", "-buildvcs=false", "-o", path, "github.com/plenum-dispatch/plenum/cmd/plenum").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%w\n%s", err, output)
	}
	return path, nil
})

func must(t *testing.T, action string, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", action, err)
	}
}

func await(t *testing.T, what string, condition func() bool) {
	t.Helper()
	if !holdsInTime(condition) {
		t.Fatalf("gave up after %s waiting for: %s", patience, what)
	}
}

func holdsInTime(condition func() bool) bool {
	deadline := time.Now().Add(patience)
	for delay := time.Millisecond; !condition(); delay = min(2*delay, 20*time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(delay)
	}
	return true
}

func writeFile(t *testing.T, path, content string) string {
	t.Helper()
	must(t, "write a file", os.WriteFile(path, []byte(content), 0o600))
	return path
}
