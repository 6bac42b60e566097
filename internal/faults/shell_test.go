//go:build linux

package faults

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

// shell makes subprocess tasks, which all append their records to one file.
type shell struct {
	*journal
	file string
}

func newShell(t *testing.T) *shell {
	records := newJournal(t)
	return &shell{records, records.add("shell")}
}

func (s *shell) task(id, pool, script string) events.Task {
	// A shell has no monotonic clock, but the order of the lines is that of time.
	note := func(what happening) string { return fmt.Sprintf(`echo %s %s %s 1 0 shell >> "$0"`, what, id, pool) }
	payload, err := json.Marshal(map[string][]string{"command": {"sh", "-c", note(started) + "; " + script + "; " + note(ended), s.file}})
	must(s.t, "encode a command", err)
	return events.Task{ID: id, DagID: "a", RunID: "run", TaskID: id, Pool: pool, Payload: payload}
}

// endless is a task with a child, both deaf to SIGTERM. Should nothing kill them,
// they end when the test's files are removed.
func (s *shell) endless(id, pool string) events.Task {
	return s.task(id, pool, `trap "" TERM; while [ -e "$0" ]; do sleep 1; done & echo $$ $! > "$0.`+id+`"; wait`)
}

// processesOf waits for an endless task to run, and returns its process and its child.
func (s *shell) processesOf(worker *process, id string) (processIDs []string) {
	worker.await(id+" to start", func() bool {
		line, _ := os.ReadFile(s.file + "." + id) // It is missing until then.
		processIDs = strings.Fields(string(line))
		return strings.HasSuffix(string(line), "\n")
	})
	for _, processID := range processIDs {
		if !alive(processID) {
			s.t.Fatalf("process %s of %s has ended too soon", processID, id)
		}
	}
	return processIDs
}

// alive takes a zombie for dead: in a container, nobody may be there to reap orphans.
func alive(processID string) bool {
	status, err := os.ReadFile(filepath.Join("/proc", processID, "status"))
	return err == nil && !strings.Contains(string(status), "State:\tZ")
}

func awaitDeath(t *testing.T, processIDs []string) {
	t.Helper()
	for _, processID := range processIDs {
		await(t, "process "+processID+" of a task to die with its worker", func() bool { return !alive(processID) })
	}
}
