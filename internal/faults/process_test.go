//go:build linux

package faults

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// process is a child that logs to a file, and ends with its test at the latest.
type process struct {
	t       *testing.T
	name    string
	logFile string
	command *exec.Cmd
	exited  chan struct{}
}

func startProcess(t *testing.T, name string, environ []string, program string, arguments ...string) *process {
	t.Helper()
	p := &process{t: t, name: name, logFile: filepath.Join(t.TempDir(), "log"), exited: make(chan struct{})}
	log, err := os.Create(p.logFile)
	must(t, "create a log", err)
	defer log.Close()

	p.command = exec.Command(program, arguments...)
	p.command.Stdout, p.command.Stderr = log, log
	p.command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	// Whoever runs the tests may have a real installation configured.
	p.command.Env = append(slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "AIRFLOW") || strings.HasPrefix(variable, "PLENUM_") && !strings.HasPrefix(variable, "PLENUM_POSTGRES")
	}), environ...)

	started := make(chan error)
	go func() {
		defer close(p.exited)
		// The parent that a child dies with is a thread, so that thread is kept.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := p.command.Start()
		if started <- err; err == nil {
			_ = p.command.Wait() // The status is kept in the command.
		}
	}()
	must(t, "start "+name, <-started)
	t.Cleanup(func() {
		_ = p.command.Process.Kill() // It fails only if the process has ended.
		if <-p.exited; t.Failed() {
			t.Logf("the end of the log of %s:\n%s", name, p.tail())
		}
	})
	return p
}

func startPlenum(t *testing.T, name string, environ []string, arguments ...string) *process {
	t.Helper()
	binary, err := build()
	must(t, "build plenum", err)
	return startProcess(t, name, environ, binary, arguments...)
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

func (p *process) mustBeRunning() {
	p.t.Helper()
	if !p.running() {
		p.t.Fatalf("%s ended by itself: %s", p.name, p.command.ProcessState)
	}
}

// kill sends SIGKILL to the process alone, not to its group.
func (p *process) kill() {
	p.t.Helper()
	p.mustBeRunning()
	must(p.t, "kill "+p.name, p.command.Process.Kill())
	<-p.exited
}

// await fails at once if the process ends.
func (p *process) await(what string, condition func() bool) {
	p.t.Helper()
	await(p.t, what, func() bool { p.mustBeRunning(); return condition() })
}

func (p *process) log() string {
	content, err := os.ReadFile(p.logFile)
	must(p.t, "read a log", err)
	return string(content)
}

func (p *process) logged(text string) int { return strings.Count(p.log(), text) }

func (p *process) tail() string {
	lines := strings.SplitAfter(p.log(), "\n")
	return strings.Join(lines[max(len(lines)-25, 0):], "")
}
