//go:build unix

package local

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
	"time"
)

// process is a task that has started.
type process struct {
	main  *exec.Cmd
	group *group
	pipe  *os.File // what the task prints, on either stream

	exited  chan struct{} // closed once main has exited; it is reaped later
	drained chan struct{} // closed once all output is copied
}

// start starts a command in a new group. The caller must call wait.
func start(command *exec.Cmd, runAs *account, output io.Writer) (*process, error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return nil, fmt.Errorf("open a pipe for its output: %w", err)
	}
	defer func() { _ = writer.Close() }()
	group, err := newGroup()
	if err != nil {
		_ = reader.Close()
		return nil, fmt.Errorf("start its guard: %w", err)
	}

	command.Stdout, command.Stderr = writer, writer
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: group.id()}
	if runAs != nil {
		command.SysProcAttr.Credential = &runAs.credential
		// Linux lets only a pipe's owner open it as /dev/stderr. Other systems
		// neither need this nor allow it.
		_ = writer.Chown(int(runAs.credential.Uid), int(runAs.credential.Gid))
	}
	if err := command.Start(); err != nil {
		group.kill()
		_ = reader.Close()
		return nil, err
	}
	group.follow(command.Process.Pid)

	p := &process{main: command, group: group, pipe: reader, exited: make(chan struct{}), drained: make(chan struct{})}
	go func() {
		defer close(p.exited)
		awaitExit(command.Process.Pid)
	}()
	go func() {
		defer close(p.drained)
		copyOutput(output, reader)
	}()
	return p, nil
}

// wait ends the group when the main process exits or ctx is done. It returns
// whether ctx came first, and the error of [exec.Cmd.Wait].
func (p *process) wait(ctx context.Context, gracePeriod time.Duration) (stopped bool, exit error) {
	stopped = !await(ctx, p.exited)

	p.group.terminate()
	// The guard keeps the group from ever being empty, so the end of the output
	// stands for the end of the main process's children.
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), gracePeriod)
	defer cancel()
	await(grace, p.exited)
	await(grace, p.drained)

	p.group.kill()
	_ = p.main.Process.Kill() // In case it has joined some other group.
	<-p.exited
	_ = p.pipe.SetReadDeadline(time.Now()) // Whoever still holds it has left the group.
	<-p.drained
	_ = p.pipe.Close()
	return stopped, p.main.Wait()
}

// await waits for an event or for ctx, and reports whether the event happened.
func await(ctx context.Context, event <-chan struct{}) bool {
	select {
	case <-event:
	case <-ctx.Done():
	}
	select {
	case <-event:
		return true
	default:
		return false
	}
}

// copyOutput copies a pipe to its end, or to its deadline and then what it
// holds at that moment, so that a slow writer does not cost the last lines.
func copyOutput(output io.Writer, pipe *os.File) {
	if _, err := io.Copy(output, pipe); !errors.Is(err, os.ErrDeadlineExceeded) {
		return
	}
	raw, err := pipe.SyscallConn()
	if err != nil {
		return
	}
	const largestPipe = 1 << 20
	_ = raw.Control(func(descriptor uintptr) {
		rest := make([]byte, largestPipe)
		// This cannot block: a file that has deadlines is in non-blocking mode.
		if size, err := syscall.Read(int(descriptor), rest); err == nil {
			_, _ = output.Write(rest[:size])
		}
	})
}
