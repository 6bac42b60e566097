package crew

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

const program = "plenum"

// withOwnProgram returns an environment on whose PATH plenum is this very
// program. It adds a folder with just a link in it: the program's own folder may
// hold others, which would hide those that tasks expect.
func withOwnProgram(environ []string) (_ []string, remove func(), err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, fmt.Errorf("find this program: %w", err)
	}
	if found, err := exec.LookPath(program); err == nil && isSameFile(found, self) {
		return environ, func() {}, nil
	}
	folder, remove, err := linkInNewFolder(self)
	if err != nil {
		return nil, nil, fmt.Errorf("put %s on the PATH of tasks: %w", program, err)
	}
	searchPath := folder + string(filepath.ListSeparator) + cmp.Or(os.Getenv("PATH"), "/usr/local/bin:/usr/bin:/bin")
	environ = slices.DeleteFunc(slices.Clone(environ), func(entry string) bool { return strings.HasPrefix(entry, "PATH=") })
	return append(environ, "PATH="+searchPath), remove, nil
}

func linkInNewFolder(target string) (path string, remove func(), err error) {
	if path, err = os.MkdirTemp("", "plenum-path-"); err != nil {
		return "", nil, err
	}
	folder, err := os.Open(path)
	if err != nil {
		return "", nil, errors.Join(err, os.Remove(path))
	}
	remove = func() {
		_ = os.RemoveAll(path) // All that could be left is a link.
		folder.Close()
	}
	// systemd's cleaner spares a locked folder. If it went, anybody could make
	// another of its name. Not every file system has locks.
	_ = syscall.Flock(int(folder.Fd()), syscall.LOCK_SH)
	// Tasks may run as another user.
	if err := errors.Join(folder.Chmod(0o755), os.Symlink(target, filepath.Join(path, program))); err != nil {
		remove()
		return "", nil, err
	}
	return path, remove, nil
}

func isSameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}
