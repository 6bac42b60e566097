package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// secret is the value that no message or list may show.
const secret = "hunter2"

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, file string, environ ...string) *Config {
	t.Helper()
	c, err := Load(writeFile(t, "airflow.cfg", file), environ)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func soundSettings(t *testing.T, c *Config) Settings {
	t.Helper()
	settings, problems := c.Settings()
	checkProblems(t, problems)
	return settings
}

// checkProblems compares problems with patterns in which … stands for any text.
func checkProblems(t *testing.T, got Problems, want ...string) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d problems, want %d: %q", len(got), len(want), got)
	}
	for i, problem := range got {
		if problem.Where == "" || problem.What == "" || problem.Fix == "" {
			t.Errorf("%#v is incomplete", problem)
		}
		if problem.Warning != strings.Contains(want[i], "warning:") {
			t.Errorf("%q has the wrong severity for %q", problem, want[i])
		}
		checkText(t, problem.String(), want[i])
	}
}

// checkError wants no error for an empty pattern.
func checkError(t *testing.T, err error, pattern string) {
	t.Helper()
	if (err == nil) != (pattern == "") {
		t.Fatalf("got error %v, want %q", err, pattern)
	}
	if err != nil {
		checkText(t, err.Error(), pattern)
	}
}

func checkText(t *testing.T, text, pattern string) {
	t.Helper()
	if strings.Contains(text, secret) {
		t.Errorf("%q shows a secret", text)
	}
	rest := text
	for part := range strings.SplitSeq(pattern, "…") {
		var found bool
		if _, rest, found = strings.Cut(rest, part); !found {
			t.Errorf("got  %s\nwant %s", text, pattern)
			return
		}
	}
}
