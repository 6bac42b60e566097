package local

import (
	"errors"

	"golang.org/x/sys/unix"
)

// awaitExit waits for a child to exit and leaves it unreaped, so that its pid
// stays taken. Whatever error it meets, reaping the child meets and reports.
func awaitExit(pid int) {
	for {
		err := unix.Waitid(unix.P_PID, pid, new(unix.Siginfo), unix.WEXITED|unix.WNOWAIT, nil)
		if !errors.Is(err, unix.EINTR) {
			return
		}
	}
}
