//go:build deploy

package deploytest

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// task is a line for plenum publish, with any more fields.
func task(dag, id, script string, more ...string) string {
	return fmt.Sprintf(`{"dag_id": %q, "run_id": "run", "task_id": %q, "payload": {"command": ["sh", "-c", %q]}%s}`+"\n",
		dag, id, script, strings.Join(append([]string{""}, more...), ", "))
}

// gate returns a script that runs until open is called.
func gate(t *testing.T) (script string, open func()) {
	file := filepath.Join(t.TempDir(), "open")
	return fmt.Sprintf("until [ -e '%s' ]; do sleep 0.1; done", file), func() { write(t, file, "") }
}

// awaitTasks waits until the tasks in a state include those named.
func awaitTasks(admin *container, state string, names ...string) {
	admin.t.Helper()
	testbed.Eventually(admin.t, fmt.Sprint(names, " to be ", state), func() bool {
		missing := slices.Clone(names)
		for _, found := range decode[[]map[string]any](admin.t, admin.plenum("", "tasks", "list", "--state", state, "-o", "json")) {
			missing = slices.DeleteFunc(missing, func(name string) bool { return name == found["task_id"] })
		}
		return len(missing) == 0
	})
}

// runExample needs the example's catalog, and a worker for each of its executors.
func runExample(admin *container) {
	admin.t.Helper()
	admin.plenum(read(admin.t, deploy+"/example/messages.jsonl"), "publish", "-")
	awaitTasks(admin, "success", "extract", "load", "render", "sweep")
	awaitTasks(admin, "rejected", "borrow")
}
