package embedded

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// These variables turn the test binary into a stand-in for Plenum, which a test
// can kill or run as another user.
const (
	standInDirVariable      = "PLENUM_TEST_DATA_DIR"
	standInBinariesVariable = "PLENUM_TEST_BINARIES"
)

func TestMain(m *testing.M) {
	dir := os.Getenv(standInDirVariable)
	if dir == "" {
		os.Exit(m.Run())
	}
	if err := runStandIn(dir); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// runStandIn prints the database's URL, and serves until standard input closes.
func runStandIn(dir string) error {
	unlock, err := LockDir(dir)
	if err != nil {
		return err
	}
	defer unlock()
	postgres, err := StartPostgres(context.Background(), PostgresOptions{
		Dir:    filepath.Join(dir, "postgres"),
		source: &binarySource{installDirs: []string{os.Getenv(standInBinariesVariable)}},
	})
	if err != nil {
		return err
	}
	fmt.Println(postgres.URL())
	_, _ = io.Copy(io.Discard, os.Stdin)
	return postgres.Stop()
}

type standIn struct {
	*exec.Cmd
	input io.Closer
	url   string
}

func startStandIn(t *testing.T, user account, dir string) *standIn {
	t.Helper()
	executable, err := os.Executable()
	must(t, err)
	if user.isOtherUser() { // The build folder is closed to other users.
		content, err := os.ReadFile(executable)
		must(t, err)
		executable = filepath.Join(openTempDir(t), "plenum")
		writeProgram(t, executable, content)
	}

	command := user.command(executable)
	command.Env = append(command.Env, standInDirVariable+"="+dir, standInBinariesVariable+"="+realBinaries(t).dir)
	command.Stderr = t.Output()
	input, err := command.StdinPipe()
	must(t, err)
	output, err := command.StdoutPipe()
	must(t, err)
	must(t, command.Start())
	t.Cleanup(func() {
		_ = input.Close()
		_ = command.Wait()
	})

	url, err := bufio.NewReader(output).ReadString('\n')
	must(t, err)
	return &standIn{Cmd: command, input: input, url: strings.TrimSpace(url)}
}

func (s *standIn) stop(t *testing.T) {
	t.Helper()
	must(t, s.input.Close())
	must(t, s.Wait())
}
