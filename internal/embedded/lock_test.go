package embedded

import (
	"path/filepath"
	"testing"
)

func TestLockDirAdmitsOneAtATime(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "state", "plenum")
	unlock, err := LockDir(dir)
	must(t, err)
	requireMode(t, dir, 0o700)

	_, err = LockDir(dir)
	requireError(t, err, "another Plenum is using "+dir, "--data-dir")

	unlock()
	unlock, err = LockDir(dir)
	must(t, err)
	unlock()
}
