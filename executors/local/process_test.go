//go:build unix

package local

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// In these scripts $1 is a witness, and sleep is a process that does not end
// by itself.
const (
	family         = `exec 3>"$1"; (echo ready >&3; exec sleep 600) & wait`
	stubbornFamily = `trap '' TERM; ` + family
)

func TestCancelEndsTheWholeGroup(t *testing.T) {
	for name, test := range map[string]struct {
		launcher    []string
		script      string
		gracePeriod time.Duration
		ending      string
	}{
		"by SIGTERM":                {script: family, gracePeriod: never, ending: "signal 15"},
		"by SIGKILL after grace":    {script: stubbornFamily, gracePeriod: time.Millisecond, ending: "signal 9"},
		"exit 0 is not success":     {script: `trap 'exit 0' TERM; ` + family, gracePeriod: never, ending: "exit status 0"},
		"in a session of its own":   {[]string{self(t), "in-new-session"}, family, never, "signal 15"},
		"stubborn, in such session": {[]string{self(t), "in-new-session"}, stubbornFamily, time.Millisecond, "signal 9"},
	} {
		t.Run(name, func(t *testing.T) {
			witness, cause := newWitness(t), errors.New("the lease is gone")
			ctx, cancel := context.WithCancelCause(t.Context())
			argv := slices.Concat(test.launcher, script(test.script, witness.path))
			result := inBackground(ctx, t, Config{GracePeriod: test.gracePeriod}, argv)
			witness.expect("ready")
			cancel(cause)

			err := result()
			wantError(t, err, "was stopped (the lease is gone), and ended with "+test.ending)
			if !errors.Is(err, cause) {
				t.Errorf("%v does not wrap the context's cause", err)
			}
			witness.expectAllDead()
		})
	}
}

func TestChildMayCleanUpAfterItsParentIsGone(t *testing.T) {
	witness := newWitness(t)
	// The child's cat ends with the parent, which alone holds the other end of $2.
	const text = `exec 3>"$1"; mkfifo "$2"
		(trap 'cat <&4; echo cleaned >&3; exit' TERM; exec 4<"$2"
			(echo ready >&3; exec sleep 600) & wait) &
		exec 5>"$2"; wait`
	ctx, cancel := context.WithCancel(t.Context())
	result := inBackground(ctx, t, Config{GracePeriod: never}, script(text, witness.path, witness.path+".parent"))
	witness.expect("ready")
	cancel()
	witness.expect("cleaned")
	wantError(t, result(), "signal 15")
}

func TestWhatATaskLeavesBehindIsEnded(t *testing.T) {
	for name, test := range map[string]struct {
		script      string
		gracePeriod time.Duration
	}{
		"holding the output":    {`sleep 600 &`, never},
		"and ignoring SIGTERM":  {`trap '' TERM; sleep 600 &`, time.Millisecond},
		"silent and ignoring":   {`trap '' TERM; sleep 600 >/dev/null 2>&1 &`, never},
		"after signalling them": {`trap '' TERM HUP; kill -TERM 0; kill -HUP 0; sleep 600 >&- 2>&- &`, never},
	} {
		t.Run(name, func(t *testing.T) {
			witness := newWitness(t)
			argv := script(`exec 3>"$1"; `+test.script, witness.path)
			if err := inBackground(t.Context(), t, Config{GracePeriod: test.gracePeriod}, argv)(); err != nil {
				t.Fatal(err)
			}
			witness.expectAllDead()
		})
	}
}

func TestDaemonThatHoldsTheOutputDoesNotHoldRun(t *testing.T) {
	witness := newWitness(t)
	const text = `mkfifo "$3"
		"$2" in-new-session /bin/sh -c 'echo $$ >"$1"; echo >"$2"; exec sleep 600' sh "$1" "$3" &
		read -r _ <"$3"; echo last words; exit 1`
	argv := script(text, witness.path, self(t), witness.path+".detached")
	result := inBackground(t.Context(), t, Config{GracePeriod: time.Millisecond}, argv)
	daemon, err := strconv.Atoi(witness.next())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Kill(daemon, syscall.SIGKILL) })
	wantError(t, result(), "last words")
}

func TestTasksDieWithTheirWorker(t *testing.T) {
	for name, test := range map[string]struct {
		launcher []string
		script   string
	}{
		"grandchildren too":          {script: stubbornFamily},
		"after signalling the group": {script: `trap '' TERM INT HUP; kill -TERM 0; kill -INT 0; kill -HUP 0; ` + family},
		"in a session of their own":  {[]string{self(t), "in-new-session"}, stubbornFamily},
	} {
		t.Run(name, func(t *testing.T) {
			witness := newWitness(t)
			// Output is read only once the guard knows the pid, and this is more than a pipe holds.
			argv := slices.Concat(test.launcher, script(`head -c 2000000 /dev/zero; `+test.script, witness.path))
			worker := exec.CommandContext(t.Context(), self(t), append([]string{"as-worker"}, argv...)...)
			if err := worker.Start(); err != nil {
				t.Fatal(err)
			}
			witness.expect("ready")
			if err := worker.Process.Kill(); err != nil {
				t.Fatal(err)
			}
			_ = worker.Wait()
			witness.expectAllDead()
		})
	}
}

func TestRunLeavesNoChildAndNoDescriptor(t *testing.T) {
	executor := newExecutor(t, Config{})
	descriptorsAfterRuns := func() int {
		for _, program := range []string{"true", "false", "/no/such/program"} {
			_ = executor.Run(t.Context(), taskOf(program))
		}
		entries, err := os.ReadDir("/dev/fd")
		if err != nil {
			t.Fatal(err)
		}
		return len(entries)
	}
	if first, second := descriptorsAfterRuns(), descriptorsAfterRuns(); second > first {
		t.Errorf("open descriptors grew from %d to %d", first, second)
	}
	if pid, err := syscall.Wait4(-1, nil, syscall.WNOHANG, nil); !errors.Is(err, syscall.ECHILD) {
		t.Errorf("a child is left: wait gave %d, %v", pid, err)
	}
}

func TestWhatThePipeHoldsAtTheDeadlineIsKept(t *testing.T) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = reader.Close(), writer.Close() })
	_, _ = writer.WriteString("last words")
	_ = reader.SetReadDeadline(time.Unix(1, 0))
	var output strings.Builder
	copyOutput(&output, reader)
	copyOutput(&output, reader) // An empty pipe must not block.
	if output.String() != "last words" {
		t.Errorf("got %q", output.String())
	}
}
