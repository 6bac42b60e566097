//go:build unix

package local

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/plenum-dispatch/plenum/events"
)

func TestNoShellReadsTheCommand(t *testing.T) {
	arguments := []string{"$HOME", "a b", "*", "; exit 1", ""}
	if got := printed(t, Config{}, taskOf(append([]string{"printf", `%s\n`}, arguments...)...)); !slices.Equal(got, arguments) {
		t.Errorf("got %q, want %q", got, arguments)
	}
}

func TestInputIsEmptyAndBothStreamsAreKeptInOrder(t *testing.T) {
	got := printed(t, Config{}, taskOf(script(`cat; echo one; echo two >&2; printf three`)...))
	if want := []string{"one", "two", "three"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestProgramsAreFoundOnTheConfiguredPath(t *testing.T) {
	directory := t.TempDir()
	if err := os.Symlink("/bin/echo", filepath.Join(directory, "echo")); err != nil {
		t.Fatal(err)
	}
	printed(t, Config{Environ: []string{"PATH=/nowhere:" + directory}}, taskOf("echo"))

	t.Chdir(directory)
	wantError(t, newExecutor(t, Config{Environ: []string{"PATH=.:"}}).Run(t.Context(), taskOf("echo")), "not found")
}

func TestFailuresSayWhyAndQuoteNoSecret(t *testing.T) {
	for payload, want := range map[string]string{
		``:                                   "the task has no payload",
		`"hunter2"`:                          "the payload is not a JSON object",
		`{"command": [hunter2`:               "the payload is not a JSON object",
		`{"Command": ["true"]}`:              "the payload has no command",
		`{"command": "login hunter2"}`:       "command is not an array of strings",
		`{"command": []}`:                    "names no program",
		`{"command": null}`:                  "names no program",
		`{"command": ["", "hunter2"]}`:       "names no program",
		`{"command": ["true", null]}`:        "command[1] in the payload is not a string",
		`{"command": ["true", ["hunter2"]]}`: "command[1] in the payload is not a string",

		`{"command": ["true", "hunter2\u0000"]}`:                "command[1] in the payload contains NUL",
		`{"command": ["no-such-program", "hunter2"]}`:           `the program "no-such-program" was not found on the worker's PATH`,
		`{"command": ["/no/such", "hunter2"]}`:                  `the program "/no/such" was not found`,
		`{"command": ["/bin/login -p hunter2"]}`:                "no shell reads the command",
		`{"command": ["PASSWORD=hunter2", "true"]}`:             "no shell reads the command",
		`{"command": ["/dev/null", "hunter2"]}`:                 `cannot start "/dev/null": permission denied`,
		`{"command": ["false", "hunter2"], "other": "hunter2"}`: `"false" ended with exit status 1`,
		`{"command": ["sh", "-c", "kill -9 $$", "hunter2"]}`:    `"sh" ended with signal 9 (killed)`,
		`{"command": ["sh", "-c", "kill -9 0", "hunter2"]}`:     `"sh" ended with signal 9 (killed)`,
	} {
		t.Run(payload, func(t *testing.T) {
			err := newExecutor(t, Config{}).Run(t.Context(), events.Dispatch{Payload: json.RawMessage(payload)})
			wantError(t, err, want)
			if strings.Contains(err.Error(), "hunter2") {
				t.Errorf("%q quotes the payload", err)
			}
		})
	}
}

func TestFailureEndsWithTheLastOutputAndFitsAReport(t *testing.T) {
	for name, test := range map[string]struct{ script, ending string }{
		"silence":        {`:`, "exit status 7"},
		"many lines":     {`yes old | head -n 500000; echo cut; yes new | head -n 20`, "output:" + strings.Repeat("\nnew", 20)},
		"one huge line":  {`yes é | head -n 500000 | tr -d '\n'; echo end`, "ééend"},
		"NUL":            {`head -c 100000 /dev/zero; echo end`, "\ufffdend"},
		"not UTF-8":      {`printf 'caf\351'`, "\ncaf\ufffd"},
		"terminal codes": {`printf '1%%\r2%%\r\n\033[2J\n\n'`, "\n1%\n2%\n\ufffd[2J"},
	} {
		t.Run(name, func(t *testing.T) {
			err := newExecutor(t, Config{}).Run(t.Context(), taskOf(script(test.script+"; exit 7")...))
			wantError(t, err, "exit status 7")
			message := err.Error()
			if !strings.HasSuffix(message, test.ending) {
				t.Errorf("%q does not end with %q", message, test.ending)
			}
			if len(message) >= events.MaxReportBytes || !utf8.ValidString(message) || strings.ContainsRune(message, 0) {
				t.Errorf("a report cannot hold these %d bytes: %q", len(message), message)
			}
		})
	}
}

func TestCancelledTaskNeverStarts(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := newExecutor(t, Config{}).Run(ctx, taskOf("true"))
	wantError(t, err, "before it started")
	if !errors.Is(err, context.Canceled) {
		t.Errorf("%v does not wrap the context's cause", err)
	}
}

func TestNewRefusesWhatCannotWork(t *testing.T) {
	for want, config := range map[string]Config{
		"cannot be negative":                {GracePeriod: -1},
		"is not a URL":                      {URL: "http://a b"},
		"cannot be an environment variable": {Settings: map[string]map[string]string{"core": {"key": "\x00"}}},
		`cannot run tasks as "no-such"`:     {RunAs: "no-such"},
	} {
		_, err := New(config)
		wantError(t, err, want)
	}
}
