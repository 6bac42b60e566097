package cli

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

type testKey struct{}

func testOf(ts *testscript.TestScript) testing.TB { return ts.Value(testKey{}).(testing.TB) }

// database gives the servers that start from now on a new database.
func database(ts *testscript.TestScript, _ bool, _ []string) {
	ts.Setenv("AIRFLOW__PLENUM__DATABASE_URL", testbed.Database(testOf(ts)))
}

// status N COMMAND... runs a command that must exit with N.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, exited := errors.AsType[*exec.ExitError](err); exited {
		got, err = exit.ExitCode(), nil
	}
	if ts.Check(err); strconv.Itoa(got) != args[0] {
		ts.Fatalf("the exit status is %d, want %s", got, args[0])
	}
}

// await FILE PATTERN waits for a file to match.
func await(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile("(?m)" + args[1])
	var content []byte
	defer func() { ts.Logf("%s", content) }()
	testbed.Eventually(testOf(ts), strings.Join(args, " to have "), func() bool {
		content, _ = os.ReadFile(ts.MkAbs(args[0]))
		return pattern.Match(content)
	})
}

// until PATTERN COMMAND... runs a command until its output matches.
func until(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile("(?m)" + args[0])
	testbed.Eventually(testOf(ts), strings.Join(args, " "), func() bool {
		return ts.Exec(args[1], args[2:]...) == nil && pattern.MatchString(ts.ReadFile("stdout"))
	})
}

// signal NAME TERM|INT signals what was started with testdata/bin/logged.
func sendSignal(ts *testscript.TestScript, _ bool, args []string) {
	id, err := strconv.Atoi(strings.TrimSpace(ts.ReadFile(args[0] + ".pid")))
	ts.Check(err)
	ts.Check(syscall.Kill(id, map[string]syscall.Signal{"TERM": syscall.SIGTERM, "INT": syscall.SIGINT}[args[1]]))
}

// capture NAME puts the last command's output in a variable.
func capture(ts *testscript.TestScript, _ bool, args []string) {
	ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
}

// agree EXPLAINED TASKS EVENTS compares what explain printed with the lists of a server that has run it all.
func agree(ts *testscript.TestScript, _ bool, args []string) {
	type decision struct {
		events.Outcome
		Consumers []events.Decision
	}
	var tasks, assetEvents []decision
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[1])), &tasks))
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[2])), &assetEvents))
	var recorded []decision
	for _, task := range tasks {
		if task.Revision = 0; task.State != events.Rejected {
			task.State, task.Reason, task.Message = routed, "", ""
		}
		recorded = append(recorded, task)
	}
	for _, event := range assetEvents {
		recorded = append(recorded, decision{events.Outcome{Work: events.Work{ID: event.ID}}, event.Consumers})
	}

	for line := range strings.Lines(ts.ReadFile(args[0])) {
		var explained decision
		ts.Check(json.Unmarshal([]byte(line), &explained))
		at := slices.IndexFunc(recorded, func(other decision) bool { return reflect.DeepEqual(other, explained) })
		if at < 0 {
			ts.Fatalf("explain says %sand the server %+v", line, recorded)
		}
		recorded = slices.Delete(recorded, at, at+1)
	}
	if len(recorded) > 0 {
		ts.Fatalf("explain says nothing of %+v", recorded)
	}
}
