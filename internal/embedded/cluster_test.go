package embedded

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

// snapshot describes everything in a folder that a start might change.
func snapshot(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries := map[string]string{}
	must(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil {
			content, _ := os.ReadFile(path) // A folder has none.
			entries[path] = fmt.Sprint(info.Mode(), info.ModTime(), ownerOf(info), string(content))
		}
		return err
	}))
	return entries
}

func TestRefusedFoldersAreLeftUntouched(t *testing.T) {
	t.Parallel()
	usable := strconv.Itoa(realBinaries(t).majorVersion)
	for name, test := range map[string]struct{ file, content, want string }{
		"somebody's files":       {"thesis.txt", "chapter one", "is not a Postgres cluster"},
		"an unreadable version":  {"PG_VERSION", "\x00\x00", "is not a Postgres cluster"},
		"a version not to hand":  {"PG_VERSION", "99\n", "made by Postgres 99, which is not installed"},
		"a version too old":      {"PG_VERSION", "13\n", "made by Postgres 13, and Plenum needs 14 or later"},
		"a version in two parts": {"PG_VERSION", "9.6\n", "made by Postgres 9,"},
		"no password":            {"PG_VERSION", usable, "read the password of the existing cluster"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			dataDir := filepath.Join(dir, clusterName)
			writeFile(t, filepath.Join(dataDir, test.file), test.content)
			before := snapshot(t, dataDir)

			_, err := StartPostgres(t.Context(), PostgresOptions{Dir: dir})
			requireError(t, err, test.want)
			if after := snapshot(t, dataDir); !maps.Equal(before, after) {
				t.Errorf("the folder went from %v to %v", before, after)
			}
		})
	}
}

func TestPostgresNeedsAFolder(t *testing.T) {
	t.Parallel()
	_, err := StartPostgres(t.Context(), PostgresOptions{})
	requireError(t, err, "a folder is required")

	file := filepath.Join(t.TempDir(), "file")
	writeFile(t, file, "")
	_, err = StartPostgres(t.Context(), PostgresOptions{Dir: file})
	requireError(t, err, file, "not a directory")
}
