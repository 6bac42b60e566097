package testbed

import (
	"os/exec"
	"syscall"
	"testing"
)

// Process is a program that logs to its test, and is killed when the test ends.
type Process struct {
	t     testing.TB
	child *child
}

// StartProcess starts a command.
func StartProcess(t testing.TB, command *exec.Cmd) *Process {
	t.Helper()
	process := &Process{t: t, child: startChild(t, command)}
	t.Cleanup(process.child.kill)
	return process
}

// Await is [Eventually], but fails at once if the process ends.
func (p *Process) Await(what string, condition func() bool) {
	p.t.Helper()
	p.child.await(p.t, what, condition)
}

// Wait waits for the process to end, and fails the test unless its exit status is 0.
func (p *Process) Wait() {
	p.t.Helper()
	command := p.child.command
	Eventually(p.t, command.String()+" to end", func() bool { return !p.child.running() })
	if !command.ProcessState.Success() {
		p.t.Fatalf("%s ended with %s", command, command.ProcessState)
	}
}

// Stop sends SIGTERM, and then does as [Process.Wait] does.
func (p *Process) Stop() {
	p.t.Helper()
	must(p.t, "stop "+p.child.command.String(), p.child.command.Process.Signal(syscall.SIGTERM))
	p.Wait()
}
