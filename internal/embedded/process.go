package embedded

import (
	"context"
	"fmt"
	"io"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"
	"time"
)

const (
	// fastShutdownTimeout leaves time for the last checkpoint on a slow disk.
	fastShutdownTimeout      = 30 * time.Second
	immediateShutdownTimeout = 10 * time.Second
)

// process is a child that gets SIGINT if Plenum dies, however Plenum dies.
type process struct {
	command *exec.Cmd
	exited  chan struct{}
	exitErr error // valid once exited is closed
}

// startProcess starts a command made by [account.command].
func startProcess(command *exec.Cmd) (*process, error) {
	child := &process{command: command, exited: make(chan struct{})}
	started := make(chan error)
	go func() {
		// The parent death signal fires when the starting thread ends, not
		// the process, so that thread is kept for as long as the child lives.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()

		dismiss, err := startTied(command)
		started <- err
		if err != nil {
			return
		}
		child.exitErr = command.Wait()
		dismiss()
		close(child.exited)
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	return child, nil
}

// startTied starts the command with its life tied to Plenum's. The caller
// calls dismiss once the command has exited.
func startTied(command *exec.Cmd) (dismiss func(), err error) {
	if requestParentDeathSignal(command.SysProcAttr) {
		return func() {}, command.Start()
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	watchdog, _, err := startWatchdog(command.Process.Pid)
	if err != nil {
		kill(command)
		return nil, fmt.Errorf("start a watchdog: %w", err)
	}
	return func() { kill(watchdog) }, nil
}

// startWatchdog stands in for the parent death signal where there is none: a
// shell reads a pipe that only Plenum holds open, and acts when it closes.
func startWatchdog(processID int) (watchdog *exec.Cmd, lifeline io.Closer, err error) {
	watchdog = account{}.command("/bin/sh", "-c", `read -r line; kill -INT "$1"`, "plenum-watchdog", strconv.Itoa(processID))
	if lifeline, err = watchdog.StdinPipe(); err != nil {
		return nil, nil, err
	}
	return watchdog, lifeline, watchdog.Start()
}

func kill(command *exec.Cmd) {
	_ = command.Process.Kill()
	_ = command.Wait()
}

// runProcess runs the command to its end, or stops it when ctx ends.
func runProcess(ctx context.Context, command *exec.Cmd) error {
	child, err := startProcess(command)
	if err != nil {
		return err
	}
	select {
	case <-child.exited:
		return child.exitErr
	case <-ctx.Done():
		_ = child.stop()
		return context.Cause(ctx)
	}
}

// stop ends the process by ever harder means: Postgres's fast shutdown, its
// immediate one, then SIGKILL. None of them loses a committed transaction.
func (p *process) stop() error {
	if p.endsOn(syscall.SIGINT, fastShutdownTimeout) {
		return p.exitErr
	}
	if !p.endsOn(syscall.SIGQUIT, immediateShutdownTimeout) {
		p.crash()
	}
	return fmt.Errorf("it did not shut down within %s, and was aborted", fastShutdownTimeout)
}

// crash ends the process as kill -9 does.
func (p *process) crash() {
	_ = p.command.Process.Kill()
	<-p.exited
}

func (p *process) endsOn(signal syscall.Signal, timeout time.Duration) bool {
	_ = p.command.Process.Signal(signal) // It fails only if the process has ended.
	select {
	case <-p.exited:
		return true
	case <-time.After(timeout):
		return false
	}
}
