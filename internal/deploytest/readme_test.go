//go:build deploy

package deploytest

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

var codeBlock = regexp.MustCompile("(?s)\n```(sh)?\n(.*?)```")

// reader types into a shell, with a data folder and ports of their own.
type reader struct{ dir, home string }

func (r reader) command(script string) *exec.Cmd {
	command := exec.Command("sh", "-ec", script)
	command.Dir = r.dir
	command.Env = append(os.Environ(), "PLENUM_HOME="+r.home, "AIRFLOW__PLENUM__LISTEN=127.0.0.1:0", "AIRFLOW__PLENUM__NATS_LISTEN=127.0.0.1:0")
	return command
}

func TestTheReadmeDoesWhatItSays(t *testing.T) {
	t.Parallel()
	blocks := codeBlock.FindAllStringSubmatch(read(t, repository+"/README.md"), -1)
	if len(blocks) != 4 {
		t.Fatalf("the README has %d blocks of code, and this test knows of 4", len(blocks))
	}
	first, results, whileServing, withTheBinary := blocks[0][2], blocks[1][2], blocks[2][2], blocks[3][2]
	wantResults := func(printed string) {
		t.Helper()
		if !strings.Contains(printed, results) {
			t.Errorf("the README shows\n%s\nand the command printed\n%s", results, printed)
		}
	}

	inClone := reader{repository, t.TempDir()}
	example, tests, _ := strings.Cut(first, "\n")
	wantResults(output(t, inClone.command(example)))
	if tests, _, _ = strings.Cut(tests, "  "); !strings.Contains(read(t, repository+"/.ci/run"), "\n"+tests+"\n") {
		t.Errorf("CI does not run %q", tests)
	}

	server := inClone.command("exec make serve")
	server.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	must(t, server.Start())
	t.Cleanup(func() {
		_ = syscall.Kill(-server.Process.Pid, syscall.SIGINT) // As Ctrl-C would.
		_ = server.Wait()
	})
	testbed.Eventually(t, "make serve to run the example", func() bool {
		if _, err := os.Stat(filepath.Join(inClone.home, config.URLFile)); err != nil {
			return false // The commands would go to the default port.
		}
		printed, _ := try(inClone.command(whileServing))
		return strings.Count(printed, " success ") == strings.Count(results, " success ") && strings.Contains(printed, "not_opted_in")
	})

	// The README sends its reader on to this, with the example in the catalog.
	onboarding := codeBlock.FindStringSubmatch(read(t, repository+"/docs/access.md"))[2]
	binaries, err := filepath.Abs(repository + "/bin")
	must(t, err)
	if printed := output(t, reader{t.TempDir(), inClone.home}.command("PATH='"+binaries+"':$PATH\n"+onboarding)); !strings.Contains(printed, "allowed") {
		t.Errorf("onboarding a team printed\n%s", printed)
	}

	elsewhere := reader{t.TempDir(), t.TempDir()}
	run(t, "cp", repository+"/bin/plenum", elsewhere.dir)
	wantResults(output(t, elsewhere.command(withTheBinary)))
}

var (
	link    = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.+)$`)
	noise   = regexp.MustCompile(`[^a-z0-9 _-]`)
)

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	must(t, filepath.WalkDir(repository, func(page string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && page != repository && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		if err != nil || filepath.Ext(page) != ".md" {
			return err
		}
		for _, match := range link.FindAllStringSubmatch(read(t, page), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); err != nil || match[2] != "" && !anchors(read(t, target))[match[2]] {
				t.Errorf("%s: nothing is at %s", page, match[0][1:])
			}
		}
		return nil
	}))
}

func anchors(page string) map[string]bool {
	found := map[string]bool{}
	for _, match := range heading.FindAllStringSubmatch(page, -1) {
		found[strings.ReplaceAll(noise.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")] = true
	}
	return found
}
