//go:build unix

package local

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

const (
	// patience bounds a wait that only a fault can make long.
	patience = 30 * time.Second
	// never is a grace period that a passing test does not sit out.
	never = time.Hour
)

// TestMain lets the test binary play the parts that a portable shell cannot.
func TestMain(m *testing.M) {
	var part string
	if len(os.Args) > 1 {
		part = os.Args[1]
	}
	switch part {
	case "as-worker":
		executor, _ := New(Config{})
		_ = executor.Run(context.Background(), taskOf(os.Args[2:]...))
	case "in-new-session":
		_, _ = syscall.Setsid()
		_ = syscall.Exec(os.Args[2], os.Args[2:], os.Environ())
	default:
		os.Exit(m.Run())
	}
}

func self(t *testing.T) string {
	t.Helper()
	path, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func newExecutor(t *testing.T, config Config) *Executor {
	t.Helper()
	executor, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	return executor
}

func taskOf(argv ...string) events.Dispatch {
	payload, _ := json.Marshal(map[string][]string{"command": argv})
	work := events.Work{ID: "id-1", DagID: "etl", RunID: "monday", TaskID: "load", MapIndex: -1, TryNumber: 2}
	return events.Dispatch{Work: work, Payload: payload}
}

func script(text string, arguments ...string) []string {
	return append([]string{"/bin/sh", "-c", text, "sh"}, arguments...)
}

// printed runs a task that must succeed, and returns its lines without their prefix.
func printed(t *testing.T, config Config, task events.Dispatch) (lines []string) {
	t.Helper()
	var output strings.Builder
	config.Output = &output
	if err := newExecutor(t, config).Run(t.Context(), task); err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(output.String()) {
		_, text, _ := strings.Cut(line, "] ")
		lines = append(lines, strings.TrimSuffix(text, "\n"))
	}
	return lines
}

// inBackground starts a task. The function that it returns waits for the result.
func inBackground(ctx context.Context, t *testing.T, config Config, argv []string) func() error {
	t.Helper()
	executor, result := newExecutor(t, config), make(chan error, 1)
	go func() { result <- executor.Run(ctx, taskOf(argv...)) }()
	return func() error {
		t.Helper()
		select {
		case err := <-result:
			return err
		case <-time.After(patience):
			t.Fatal("Run has not returned")
			return nil
		}
	}
}

// witness is a FIFO that a task's processes hold open. They speak through it,
// and it ends when the last of them is dead, whoever reaps them.
type witness struct {
	path   string
	lines  chan string
	tester *testing.T
}

func newWitness(t *testing.T) *witness {
	t.Helper()
	w := &witness{path: filepath.Join(t.TempDir(), "fifo"), lines: make(chan string, 16), tester: t}
	if err := syscall.Mkfifo(w.path, 0o600); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(w.lines)
		if fifo, err := os.Open(w.path); err == nil {
			for scanner := bufio.NewScanner(fifo); scanner.Scan(); {
				w.lines <- scanner.Text()
			}
			_ = fifo.Close()
		}
	}()
	return w
}

// next returns the next line, or the text of [io.EOF] at the end.
func (w *witness) next() string {
	w.tester.Helper()
	select {
	case line, open := <-w.lines:
		if !open {
			return io.EOF.Error()
		}
		return line
	case <-time.After(patience):
		w.tester.Fatal("the task's processes neither speak nor end")
		return ""
	}
}

func (w *witness) expect(want string) {
	w.tester.Helper()
	if got := w.next(); got != want {
		w.tester.Fatalf("the task said %q, want %q", got, want)
	}
}

func (w *witness) expectAllDead() {
	w.tester.Helper()
	w.expect(io.EOF.Error())
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Fatalf("got error %v, want one with %q", err, part)
	}
}
