//go:build unix

package local

import (
	"bytes"
	"cmp"
	"io"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/plenum-dispatch/plenum/events"
)

// maxLineBytes is where a line is broken, so that a task which never ends one
// cannot fill the worker's memory.
const maxLineBytes = 64 << 10

// lockedWriter lets tasks share a writer.
type lockedWriter struct {
	mutex  sync.Mutex
	writer io.Writer
}

func (w *lockedWriter) Write(data []byte) (int, error) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.writer.Write(data)
}

// lineWriter passes on one task's output a line at a time, under its name. It
// never fails: a full log disk is no reason to stop reading from a task.
type lineWriter struct {
	output       io.Writer
	line         []byte // the prefix, then as much of a line as has come
	prefixLength int
}

func newLineWriter(output io.Writer, work events.Work) *lineWriter {
	// A callback has no task id, and a connection test has no Dag or run either.
	names := []string{work.DagID, work.RunID, cmp.Or(work.TaskID, work.ID)}
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
	prefix := "[" + strings.Join(names, "/") + "] "
	return &lineWriter{output: output, line: []byte(prefix), prefixLength: len(prefix)}
}

func (w *lineWriter) Write(data []byte) (int, error) {
	for piece := range bytes.Lines(data) {
		text, ended := bytes.CutSuffix(piece, []byte("\n"))
		w.line = append(w.line, text...)
		for len(w.line) > w.prefixLength+maxLineBytes {
			end := characterStart(w.line, w.prefixLength+maxLineBytes)
			rest := bytes.Clone(w.line[end:])
			w.line = w.line[:end]
			w.endLine()
			w.line = append(w.line, rest...)
		}
		if ended {
			w.endLine()
		}
	}
	return len(data), nil
}

// flush passes on a last line that had no newline.
func (w *lineWriter) flush() {
	if len(w.line) > w.prefixLength {
		w.endLine()
	}
}

func (w *lineWriter) endLine() {
	w.line = append(w.line, '\n')
	_, _ = w.output.Write(w.line)
	w.line = w.line[:w.prefixLength]
}

// characterStart moves a position back to the start of its character, if the
// text is UTF-8 there.
func characterStart(text []byte, at int) int {
	for start := at; start > at-utf8.UTFMax; start-- {
		if utf8.RuneStart(text[start]) {
			return start
		}
	}
	return at
}
