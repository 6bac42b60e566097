package testbed

import (
	"cmp"
	"os/exec"
	"syscall"
)

// dieWithParent covers a test binary that panics or times out, and so runs no
// cleanup.
func dieWithParent(command *exec.Cmd) {
	command.SysProcAttr = cmp.Or(command.SysProcAttr, &syscall.SysProcAttr{})
	command.SysProcAttr.Pdeathsig = syscall.SIGKILL
}
