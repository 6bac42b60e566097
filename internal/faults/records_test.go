//go:build linux

package faults

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// instant is nanoseconds on CLOCK_MONOTONIC, which all processes share and which never steps.
type instant int64

func now() instant {
	var clock unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &clock); err != nil {
		panic(err)
	}
	return instant(clock.Nano())
}

type happening string

const (
	started happening = "start"
	ended   happening = "end"
	// stopped ends a task that its worker was told to stop.
	stopped happening = "stop"
)

// record is a worker's own word on what it did.
type record struct {
	what             happening
	id, pool, worker string
	slots            int
	at               instant
}

// journal reads the workers' files as they grow.
type journal struct {
	t       *testing.T
	dir     string
	files   []*recordFile
	records []record
	// latest is the newest record of each task that has started.
	latest map[string]record
}

type recordFile struct {
	reader  *bufio.Reader
	partial string
}

func newJournal(t *testing.T) *journal {
	return &journal{t: t, dir: t.TempDir(), latest: map[string]record{}}
}

// add makes the file for a process's records, and returns its path.
func (j *journal) add(name string) string {
	file, err := os.Create(filepath.Join(j.dir, name))
	must(j.t, "create a worker's file", err)
	j.t.Cleanup(func() { _ = file.Close() }) // It is only read.
	j.files = append(j.files, &recordFile{reader: bufio.NewReader(file)})
	return file.Name()
}

func (j *journal) refresh() *journal {
	for _, file := range j.files {
		for {
			text, _ := file.reader.ReadString('\n') // The end of the file is only the end for now.
			if file.partial += text; !strings.HasSuffix(text, "\n") {
				break
			}
			var one record
			_, err := fmt.Sscanln(file.partial, &one.what, &one.id, &one.pool, &one.slots, &one.at, &one.worker)
			must(j.t, "read the record "+file.partial, err)
			file.partial, j.records, j.latest[one.id] = "", append(j.records, one), one
		}
	}
	return j
}
