//go:build unix

package local

import (
	"fmt"
	"io"
	"os/exec"
	"syscall"
)

// guardScript outlives the signals that are meant for the task, says that it is
// ready, learns the main process's pid, and kills when its input ends.
const guardScript = `trap '' HUP INT QUIT ABRT PIPE ALRM TERM USR1 USR2 TSTP TTIN TTOU
echo
read -r main
read -r _
[ -z "$main" ] || kill -KILL "-$main"
kill -KILL 0`

// group is a process group for one task, led by a guard: a shell that waits on
// a pipe which only the worker can write to. The guard does two jobs.
//
// However the worker dies, the kernel closes the pipe and the guard kills the
// group. Linux's parent-death signal would reach the main process alone.
//
// And the group's id is the guard's pid, which cannot be given to another
// process until the guard is reaped, after the last signal has been sent.
type group struct {
	guard    *exec.Cmd
	lifeline io.Writer // the guard's input, open until the guard is reaped
	main     int       // the pid of the task's main process, once it has one
}

func newGroup() (*group, error) {
	guard := &exec.Cmd{
		Path:        "/bin/sh",
		Args:        []string{"sh", "-c", guardScript, "plenum-task-guard"},
		Env:         []string{}, // Not nil, which would hand it the worker's secrets.
		SysProcAttr: &syscall.SysProcAttr{Setpgid: true},
	}
	lifeline, err := guard.StdinPipe()
	if err != nil {
		return nil, err
	}
	ready, err := guard.StdoutPipe()
	if err != nil {
		_ = lifeline.Close()
		return nil, err
	}
	if err := guard.Start(); err != nil {
		return nil, err
	}
	g := &group{guard: guard, lifeline: lifeline}
	// Until its trap is set, a signal to the group would kill the guard.
	if _, err := io.ReadFull(ready, make([]byte, 1)); err != nil {
		g.kill()
		return nil, fmt.Errorf("%s ended before it was ready: %w", guard.Path, err)
	}
	return g, nil
}

func (g *group) id() int { return g.guard.Process.Pid }

// follow extends the group to the one that the main process leads if it makes
// its own, as timeout(1) does. That group's id is the process's pid, so the
// process must not be reaped before kill.
func (g *group) follow(main int) {
	g.main = main
	_, _ = fmt.Fprintln(g.lifeline, main) // It fails only if the task has killed its guard.
}

// terminate asks every process to end, and wakes those that are suspended so
// that they can.
func (g *group) terminate() {
	g.signal(syscall.SIGTERM)
	g.signal(syscall.SIGCONT)
}

// kill ends every process and gives up the id. The group cannot be used again.
func (g *group) kill() {
	g.signal(syscall.SIGKILL)
	_ = g.guard.Wait() // It reports the SIGKILL.
}

// signal ignores errors, which mean that there is nobody to signal.
func (g *group) signal(signal syscall.Signal) {
	// In this order, a process that moves meanwhile is not missed.
	_ = syscall.Kill(-g.id(), signal)
	if g.main != 0 {
		_ = syscall.Kill(-g.main, signal)
	}
}
