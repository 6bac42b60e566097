package dispatcher

import (
	"slices"
	"strings"
	"testing"
)

func TestLinesTakeTurnsAndShortOnesGoAlone(t *testing.T) {
	var q fairQueue[string]
	push := func(line string, count int) { q.push(line, slices.Repeat([]string{line}, count)...) }
	take := func(skipped string) string {
		return strings.Join(q.take(100, func(string) float64 { return 1.0 / 32 }, func(line string) bool { return line == skipped }), "")
	}
	want := func(got string, counts map[string]int) {
		t.Helper()
		for _, line := range []string{"a", "b", "c"} {
			if strings.Count(got, line) != counts[line] {
				t.Errorf("got %q, want %v", got, counts)
			}
		}
	}
	push("a", 1000)
	push("b", 40)
	want(take(""), map[string]int{"a": 16, "b": 16})
	push("c", 1)
	want(take(""), map[string]int{"c": 1})

	// However often short lines come, long ones get every other batch.
	push("c", 1)
	if got := take(""); strings.Count(got, "a") < 15 || strings.Count(got, "c") != 1 || strings.Count(got, "b") < 15 {
		t.Errorf("got %q", got)
	}
	want(take("b"), map[string]int{"a": 32})
	q.putBack("b", "c")
	if got := take("a"); !strings.HasPrefix(got, "cb") {
		t.Errorf("what was put back is not first in %q", got)
	}
}
