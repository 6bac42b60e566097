// Package cli is the plenum command: its flags, its help, and what it prints.
//
// Results go to standard output, and everything else to standard error. The exit
// status is 0 for done, 1 for refused or failed, and 2 for wrong usage.
package cli

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/endpoint"
	"github.com/plenum-dispatch/plenum/internal/table"
)

// app is what the commands share. Only one of them runs, so their flags can too.
type app struct {
	version        string
	stdin          *bufio.Reader
	stdout, stderr io.Writer

	sources endpoint.Sources
	// endpoint finds the server, the first time that a command needs it.
	endpoint func() (*endpoint.Endpoint, error)
	format   table.Format
}

// Main runs the command that the process's arguments name, and returns its exit
// status. An empty version is taken from the build.
func Main(version string) int {
	a := newApp(version)
	root := a.rootCommand()
	root.SetArgs(likeArgparse(root, os.Args[1:]))
	command, err := root.ExecuteC()
	return a.conclude(command, err)
}

func newApp(version string) *app {
	if info, found := debug.ReadBuildInfo(); found && version == "" {
		version = info.Main.Version
	}
	a := &app{
		version: version, stdin: bufio.NewReader(os.Stdin), stdout: os.Stdout, stderr: os.Stderr,
		sources: endpoint.Sources{Environ: os.Environ()}, format: table.Aligned,
	}
	a.endpoint = sync.OnceValues(func() (*endpoint.Endpoint, error) { return endpoint.Find(&a.sources) })
	return a
}

func (a *app) rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "plenum",
		Short: "Let many teams share one scheduler, safely and fairly",
		Example: `plenum init demo
plenum standalone --config demo/airflow.cfg --apply demo/catalog.yaml --publish demo/messages.jsonl
plenum tasks list --state rejected`,
		Version: a.version, SilenceErrors: true, SilenceUsage: true,
	}
	root.SetVersionTemplate("plenum {{.Version}}\n")
	section := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	section("Running", a.initCommand(), a.standaloneCommand(), a.serveCommand(), a.client(a.workerCommand()))
	section("The catalog", a.clients(a.applyCommand(), a.teamsCommand(), a.bundlesCommand(), a.poolsCommand(), a.dagsCommand())...)
	section("Work", a.clients(a.publishCommand(), a.tasksCommand(), a.executorsCommand(), a.assetsCommand(), a.runsCommand())...)
	section("Access", a.clients(a.rolesCommand(), a.usersCommand(), a.tokensCommand(), a.bindingsCommand(), a.accessCommand(), a.auditCommand())...)
	section("Secrets", a.clients(a.variablesCommand(), a.connectionsCommand(), a.rotateCommand())...)
	section("Without a server", a.configCommand(), a.explainCommand(), a.versionCommand())
	finishTree(root)
	return root
}

// say prints a line of results.
func (a *app) say(format string, args ...any) error { return a.sayLines(fmt.Sprintf(format, args...)) }

func (a *app) sayLines(lines ...string) error {
	for _, line := range lines {
		if _, err := fmt.Fprintln(a.stdout, table.Safe(line)); err != nil {
			return err
		}
	}
	return nil
}

// sayOrEncode prints an answer that is no list: as lines for people, or as the data that -o asks for.
func (a *app) sayOrEncode(answer any, lines []string) error {
	if a.format == table.JSON || a.format == table.YAML {
		return table.WriteObject(a.stdout, a.format, answer)
	}
	return a.sayLines(lines...)
}

// tell prints what is for people, and no part of the results.
func (a *app) tell(format string, args ...any) {
	for line := range strings.Lines(fmt.Sprintf(format, args...)) {
		fmt.Fprintln(a.stderr, table.Safe(strings.TrimSuffix(line, "\n")))
	}
}

func count[N int | int64](number N, noun string) string {
	if number != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", number, noun)
}
