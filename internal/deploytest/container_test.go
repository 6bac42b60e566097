//go:build deploy

package deploytest

import (
	"bufio"
	"maps"
	"net"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// container is a process as a deployment file describes it.
type container struct {
	t    *testing.T
	name string
	argv []string
	env  map[string]string
	// mounts has this machine's path for each of the container's.
	mounts map[string]string
	// addresses has a loopback address for each host:port that the container can
	// reach, and for each :port that it may listen on.
	addresses map[string]string

	process *exec.Cmd
	exited  chan struct{}
}

func newContainer(t *testing.T, name string) *container {
	return &container{t: t, name: name, env: map[string]string{}, mounts: map[string]string{}, addresses: map[string]string{}}
}

var (
	pathPattern    = regexp.MustCompile(`(^|[\s=\[])(/[\w./-]+)`)
	addressPattern = regexp.MustCompile(`[\w.-]*:\d{2,5}\b`)
)

// locate finds one of the container's paths. One that is on no volume can be
// neither read nor made, as on a read-only root.
func (c *container) locate(inside string) string {
	for mount := inside; mount != "/"; mount = path.Dir(mount) {
		if outside, found := c.mounts[mount]; found {
			return outside + strings.TrimPrefix(inside, mount)
		}
	}
	return os.DevNull + inside
}

// relocate moves the paths and addresses in a text to this machine.
func (c *container) relocate(text string) string {
	c.t.Helper()
	text = addressPattern.ReplaceAllStringFunc(text, func(address string) string {
		if c.addresses[address] == "" {
			c.t.Fatalf("%s names %s, and has only %v", c.name, address, c.addresses)
		}
		return c.addresses[address]
	})
	return pathPattern.ReplaceAllStringFunc(text, func(match string) string {
		at := strings.IndexByte(match, '/')
		return match[:at] + c.locate(match[at:])
	})
}

// command is a command inside the container, as with exec.
func (c *container) command(argv ...string) *exec.Cmd {
	c.t.Helper()
	command := exec.Command("env", "--")
	for _, arg := range argv {
		command.Args = append(command.Args, c.relocate(arg))
	}
	env := maps.Clone(c.env)
	for name, value := range env {
		env[name] = c.relocate(value)
	}
	env["PATH"] = theImage(c.t).bin + string(filepath.ListSeparator) + os.Getenv("PATH")
	command.Env = environ(env)
	return command
}

// plenum runs a command of Plenum's inside the container.
func (c *container) plenum(input string, args ...string) string {
	c.t.Helper()
	command := c.command(append([]string{"plenum"}, args...)...)
	command.Stdin = strings.NewReader(input)
	return output(c.t, command)
}

// start runs the container until the test ends.
func (c *container) start() {
	c.t.Helper()
	c.process, c.exited = c.command(c.argv...), make(chan struct{})
	logs, err := c.process.StdoutPipe()
	must(c.t, err)
	c.process.Stderr = c.process.Stdout
	must(c.t, c.process.Start())
	go func() {
		defer close(c.exited)
		for lines := bufio.NewScanner(logs); lines.Scan(); {
			c.t.Logf("%s: %s", c.name, lines.Text())
		}
		_ = c.process.Wait()
	}()
	c.t.Cleanup(c.kill)
}

func (c *container) running() bool {
	select {
	case <-c.exited:
		return false
	default:
		return true
	}
}

// await waits for a condition, and fails at once if the container ends.
func (c *container) await(what string, condition func() bool) {
	c.t.Helper()
	testbed.Eventually(c.t, what, func() bool { return !c.running() || condition() })
	if !c.running() {
		c.t.Fatalf("%s ended (%s) before: %s", c.name, c.process.ProcessState, what)
	}
}

func (c *container) terminate() { must(c.t, c.process.Process.Signal(syscall.SIGTERM)) }

func (c *container) awaitCleanExit() {
	c.t.Helper()
	testbed.Eventually(c.t, c.name+" to exit", func() bool { return !c.running() })
	if !c.process.ProcessState.Success() {
		c.t.Errorf("%s ended with %s", c.name, c.process.ProcessState)
	}
}

func (c *container) kill() {
	_ = c.process.Process.Kill() // It fails only if the process has ended.
	<-c.exited
}

// listen lets the container listen on a port of every address, and returns the
// loopback address that stands for it.
func (c *container) listen(port string) string {
	address := testbed.FreeAddress(c.t)
	_, free, _ := net.SplitHostPort(address)
	// In capitals it still resolves to loopback, but Plenum treats it as any other
	// host, and so asks for a token at /metrics as it would in a container.
	c.addresses[":"+port] = "LOCALHOST:" + free
	c.addresses["127.0.0.1:"+port] = address
	return "localhost:" + free
}
