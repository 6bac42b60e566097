//go:build linux && deploy

package faults

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// operator types commands in a folder of their own, with plenum on the PATH.
type operator struct {
	t   *testing.T
	dir string
}

// manual returns the commands that the page on operations gives under a heading.
func manual(t *testing.T, heading string) string {
	t.Helper()
	page, err := os.ReadFile("../../docs/operations.md")
	must(t, "read the manual", err)
	_, section, _ := strings.Cut(string(page), "\n### "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n##")
	_, block, found := strings.Cut(section, "\n```sh\n")
	if !found {
		t.Fatalf("the manual has no commands under %q", heading)
	}
	commands, _, _ := strings.Cut(block, "```")
	return commands
}

// try runs a script against an installation, and returns what it printed.
func (o operator) try(site *installation, script string) (output string, succeeded bool) {
	o.t.Helper()
	binary, err := build()
	must(o.t, "build plenum", err)
	environ := slices.Concat(site.environ, []string{"PATH=" + filepath.Dir(binary) + ":" + os.Getenv("PATH"), "PLENUM_HOME=" + site.dir})
	shell := startProcess(o.t, "a shell", environ, "sh", "-ec", `cd "$0"`+"\n"+script, o.dir)
	await(o.t, "the end of "+script, func() bool { return !shell.running() })
	return strings.TrimSpace(shell.log()), shell.command.ProcessState.Success()
}

func (o operator) run(site *installation, script string) string {
	o.t.Helper()
	output, succeeded := o.try(site, script)
	if !succeeded {
		o.t.Fatalf("%s\nfailed with: %s", script, output)
	}
	return output
}

func (o operator) wantRefusal(site *installation, script, phrase string) {
	o.t.Helper()
	if output, succeeded := o.try(site, script); succeeded || !strings.Contains(output, phrase) {
		o.t.Errorf("%s\nshould fail with %q, and printed: %s", script, phrase, output)
	}
}
