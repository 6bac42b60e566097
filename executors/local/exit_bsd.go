//go:build darwin || dragonfly || freebsd || netbsd || openbsd

package local

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

// awaitExit waits for a child to exit and leaves it unreaped, so that its pid
// stays taken. It does not use waitid, which on macOS also returns for a child
// that is only suspended.
func awaitExit(pid int) {
	for {
		// ESRCH is the answer for a child that has exited already.
		if err := watchExit(pid); err == nil || errors.Is(err, unix.ESRCH) {
			return
		}
		// Interrupted, or out of descriptors. Giving up would end a healthy task.
		time.Sleep(10 * time.Millisecond)
	}
}

func watchExit(pid int) error {
	queue, err := unix.Kqueue()
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(queue) }()
	exit := []unix.Kevent_t{{Fflags: unix.NOTE_EXIT}}
	unix.SetKevent(&exit[0], pid, unix.EVFILT_PROC, unix.EV_ADD)
	if _, err := unix.Kevent(queue, exit, nil, nil); err != nil {
		return err
	}
	_, err = unix.Kevent(queue, nil, exit, nil)
	return err
}
