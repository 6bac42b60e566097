package secrets

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

func setTime(t *testing.T, path string, modified time.Time) {
	t.Helper()
	checkError(t, os.Chtimes(path, modified, modified))
}

func TestFileIsReadAgain(t *testing.T) {
	now, longAgo := time.Now().Add(time.Minute), time.Now().Add(-time.Hour)
	path := writeFile(t, "v.env", "k=1")
	setTime(t, path, now)
	sources := newSources(t, path, "", "AIRFLOW_VAR_K=fallback")

	// Written within one tick of the clock.
	overwrite(t, path, "k=2")
	setTime(t, path, now)
	checkAsks(t, sources, Variable, ask{"", "k", "file:2"})

	// Replaced by a file of the same size and age.
	setTime(t, path, longAgo)
	checkAsks(t, sources, Variable, ask{"", "k", "file:2"})
	replacement := writeFile(t, "v.env", "k=3")
	setTime(t, replacement, longAgo)
	checkError(t, os.Rename(replacement, path))
	checkAsks(t, sources, Variable, ask{"", "k", "file:3"})

	overwrite(t, path, secret)
	_, _, _, err := sources.Lookup(Variable, "", "k")
	checkError(t, err, "v.env:1: the line has no =")

	checkError(t, os.Remove(path))
	_, _, _, err = sources.Lookup(Variable, "", "k")
	checkError(t, err, "no such file")

	overwrite(t, path, "")
	checkAsks(t, sources, Variable, ask{"", "k", "environment:fallback"})
}

func TestLookupsDuringChanges(t *testing.T) {
	path := writeFile(t, "v.env", "k=v")
	sources := newSources(t, path, "")
	var group sync.WaitGroup
	defer group.Wait()
	for range 4 {
		group.Go(func() {
			for range 200 {
				checkAsks(t, sources, Variable, ask{"team_a", "k", "file:v"})
			}
		})
	}
	for range 20 {
		checkError(t, os.Rename(writeFile(t, "v.env", "k=v\nother="+NewKey()), path))
	}
}

func TestFilesThatCannotBeRead(t *testing.T) {
	_, err := NewSources(nil, filepath.Join(t.TempDir(), "missing.json"), t.TempDir())
	checkError(t, err, "missing.json: no such file", "is a directory")

	_, err = NewSources(nil, writeFile(t, "v.yaml", `
_TEAM_A___K: hunter2
AIRFLOW_VAR__TEAM_A___K: hunter2
_TEAM_A___L: {value: hunter2, team_name: team_b}
m: {value: hunter2, team_name: x}`), "")
	checkError(t, err, "another spelling of that of line 2", "team_name differs", `team name "x"`)
}
