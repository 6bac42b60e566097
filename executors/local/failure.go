//go:build unix

package local

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"unicode"
	"unicode/utf8"

	"github.com/plenum-dispatch/plenum/events"
)

// maxLastLines is enough for the end of a Python traceback.
const maxLastLines = 20

// failure is the error of a task that ran and did not succeed.
type failure struct {
	message string
	cause   error // why the task was stopped, if it was
}

func (f *failure) Error() string { return f.message }
func (f *failure) Unwrap() error { return f.cause }

func newFailure(program command, state *os.ProcessState, cause error, output *tail) *failure {
	ending := fmt.Sprintf("exit status %d", state.ExitCode())
	if status, known := state.Sys().(syscall.WaitStatus); known && status.Signaled() {
		ending = fmt.Sprintf("signal %d (%s)", status.Signal(), status.Signal())
	}
	message := fmt.Sprintf("%s ended with %s", program, ending)
	if cause != nil {
		message = fmt.Sprintf("%s was stopped (%.200s), and ended with %s", program, printable(cause.Error()), ending)
	}
	const heading = "; its last output:\n"
	if lines := output.lines(events.MaxReportBytes - 1 - len(message) - len(heading)); lines != "" {
		message += heading + lines
	}
	return &failure{message: message, cause: cause}
}

// tail keeps as much of the end of a task's output as a report could hold.
type tail struct {
	kept []byte
}

func (t *tail) Write(data []byte) (int, error) {
	t.kept = append(t.kept, data[max(0, len(data)-events.MaxReportBytes):]...)
	if excess := len(t.kept) - events.MaxReportBytes; excess > 0 {
		t.kept = append(t.kept[:0], t.kept[excess:]...)
	}
	return len(data), nil
}

// lines returns the last lines, as printable text of up to most bytes.
func (t *tail) lines(most int) string {
	text := strings.ReplaceAll(string(t.kept), "\r\n", "\n")
	text = strings.ReplaceAll(text, "\r", "\n") // A progress bar redraws its line.
	lines := strings.Split(printable(strings.TrimRight(text, " \t\n")), "\n")
	text = strings.Join(lines[max(0, len(lines)-maxLastLines):], "\n")
	if len(text) <= most {
		return text
	}
	const ellipsis = "…"
	return ellipsis + strings.ToValidUTF8(text[len(text)-most+len(ellipsis):], "")
}

// printable replaces what a database would refuse or a terminal would obey:
// bytes that are not UTF-8, NUL, and the other control characters.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return utf8.RuneError
		}
		return r
	}, text)
}
