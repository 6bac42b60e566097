package secrets

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// secret is the value that nothing may show.
const secret = "hunter2"

func readVectors[T any](t testing.TB, name string) (vectors []T) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var vector T
		if err := json.Unmarshal(line, &vector); err != nil {
			t.Fatal(err)
		}
		vectors = append(vectors, vector)
	}
	return vectors
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	overwrite(t, path, text)
	return path
}

func overwrite(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// checkError wants an error with a line for each fragment, and so none for none.
func checkError(t *testing.T, err error, fragments ...string) {
	t.Helper()
	var lines []string
	if err != nil {
		lines = strings.Split(err.Error(), "\n")
	}
	if len(lines) != len(fragments) {
		t.Fatalf("got error %q, want %q", lines, fragments)
	}
	for i, line := range lines {
		if !strings.Contains(line, fragments[i]) || strings.Contains(line, secret) {
			t.Errorf("got %q, want %q in it and no secret", line, fragments[i])
		}
	}
}

// describe shows what Entry hides.
func describe(entries []Entry) (rows [][4]string) {
	for _, e := range entries {
		rows = append(rows, [4]string{e.Key, string(e.Team), e.Value, e.Description})
	}
	return rows
}
