package testbed

import (
	"os/exec"
	"runtime"
	"testing"
)

// child is a server process that logs to its test.
type child struct {
	command *exec.Cmd
	exited  chan struct{}
}

func startChild(t testing.TB, command *exec.Cmd) *child {
	t.Helper()
	output := outputOf(t)
	command.Stdout, command.Stderr = output, output
	dieWithParent(command)

	process := &child{command: command, exited: make(chan struct{})}
	started := make(chan error)
	go func() {
		defer close(process.exited)
		// The parent that a child dies with is a thread, so that thread is kept.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := command.Start()
		started <- err
		if err == nil {
			_ = command.Wait()
		}
	}()
	must(t, "start "+command.Path, <-started)
	return process
}

func (c *child) running() bool {
	select {
	case <-c.exited:
		return false
	default:
		return true
	}
}

// await is [Eventually], but fails at once if the process ends.
func (c *child) await(t testing.TB, what string, condition func() bool) {
	t.Helper()
	Eventually(t, what, func() bool { return !c.running() || condition() })
	if !c.running() {
		t.Fatalf("the process ended (%s) while waiting for: %s", c.command.ProcessState, what)
	}
}

func (c *child) kill() {
	_ = c.command.Process.Kill() // It fails only if the process has ended.
	<-c.exited
}
