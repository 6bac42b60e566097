//go:build unix

package local

import (
	"fmt"
	"io"
	"maps"
	"strconv"
	"strings"
	"sync"
	"testing"
	"unicode/utf8"

	"github.com/plenum-dispatch/plenum/events"
)

func TestLinesOfConcurrentTasksStayWhole(t *testing.T) {
	var output strings.Builder
	executor := newExecutor(t, Config{Output: &output})
	want := map[string]int{}
	var tasks sync.WaitGroup
	for i := range 16 {
		task := taskOf(script(`for _ in 1 2 3 4 5; do printf 'from '; echo "$AIRFLOW_CTX_TASK_ID"; done`)...)
		task.TaskID = strconv.Itoa(i)
		want[fmt.Sprintf("[etl/monday/%d] from %d\n", i, i)] = 5
		tasks.Go(func() {
			if err := executor.Run(t.Context(), task); err != nil {
				t.Error(err)
			}
		})
	}
	tasks.Wait()
	got := map[string]int{}
	for line := range strings.Lines(output.String()) {
		got[line]++
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEndlessLineIsBrokenBetweenCharacters(t *testing.T) {
	const count = 100_000
	lines := printed(t, Config{}, taskOf(script(`yes € | head -n "$1" | tr -d '\n'`, strconv.Itoa(count))...))
	for _, line := range lines {
		if len(line) > maxLineBytes || !utf8.ValidString(line) {
			t.Errorf("a line has %d bytes, or a broken character", len(line))
		}
	}
	if strings.Join(lines, "") != strings.Repeat("€", count) {
		t.Error("the pieces do not add up to the line")
	}
}

func TestWorkWithNoTaskGoesByItsID(t *testing.T) {
	for want, work := range map[string]events.Work{
		"[etl/monday/on-failure] hello\n": {ID: "on-failure", DagID: "etl", RunID: "monday"},
		"[probe] hello\n":                 {ID: "probe"},
	} {
		var output strings.Builder
		_, _ = newLineWriter(&output, work).Write([]byte("hello\n"))
		if output.String() != want {
			t.Errorf("got %q, want %q", output.String(), want)
		}
	}
}

func TestBrokenOutputDoesNotFailTheTask(t *testing.T) {
	reader, broken := io.Pipe()
	_ = reader.Close()
	if err := newExecutor(t, Config{Output: broken}).Run(t.Context(), taskOf(script(`yes | head -n 100000`)...)); err != nil {
		t.Error(err)
	}
}

func TestTailIsBounded(t *testing.T) {
	var last tail
	for size := range 3 * events.MaxReportBytes {
		_, _ = last.Write(make([]byte, size))
	}
	if cap(last.kept) > 4*events.MaxReportBytes {
		t.Errorf("the tail holds %d bytes", cap(last.kept))
	}
}
