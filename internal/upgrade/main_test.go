package upgrade

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// releasedCommit is the release that installations upgrade from.
const releasedCommit = "a89c9e39a77090f79290aea875480e1d2dba99b8"

const repositoryRoot = "../.."

var buildDir string

func TestMain(m *testing.M) {
	status := testbed.Main(m)
	_ = os.RemoveAll(buildDir) // With no name it does nothing.
	os.Exit(status)
}

// programs holds the paths of what the tests run.
type programs struct{ oldPlenum, oldFollower, newPlenum string }

var buildOnce = sync.OnceValues(func() (built programs, err error) {
	if buildDir, err = os.MkdirTemp("", "plenum-upgrade-"); err != nil {
		return built, err
	}
	oldTree := filepath.Join(buildDir, "released")
	if err := extractRelease(oldTree); err != nil {
		return built, err
	}
	if err := os.CopyFS(filepath.Join(oldTree, "cmd", "follower"), os.DirFS("testdata/follower")); err != nil {
		return built, err
	}
	built = programs{
		oldPlenum:   filepath.Join(buildDir, "old", "plenum"),
		oldFollower: filepath.Join(buildDir, "old", "follower"),
		newPlenum:   filepath.Join(buildDir, "new", "plenum"),
	}
	err = run(oldTree, "go", "build", "-buildvcs=false", "-o", buildDir+"/old/", "./cmd/plenum", "./cmd/follower")
	if err == nil {
		err = run(repositoryRoot, "go", "build", "-buildvcs=false", "-o", built.newPlenum, "./cmd/plenum")
	}
	return built, err
})

func extractRelease(dir string) error {
	archive := dir + ".tar"
	if err := run(repositoryRoot, "git", "archive", "--output", archive, releasedCommit); err != nil {
		return fmt.Errorf("these tests need git and the released commit, which a shallow clone gets with "+
			"git fetch --unshallow: %w", err)
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	return run(dir, "tar", "-xf", archive)
}

// run runs a program in a folder. Its error has all that the program printed.
func run(dir, program string, arguments ...string) error {
	command := exec.Command(program, arguments...)
	command.Dir = dir
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", command, err, output)
	}
	return nil
}

func must(t *testing.T, action string, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", action, err)
	}
}

func want[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
