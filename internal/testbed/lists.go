package testbed

import "testing"

// WantLongList compares lists that are too long to print. It reports the first difference.
func WantLongList(t testing.TB, what string, got, want []string) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Errorf("%s: item %d of %d is %s, want %s of %d", what, i, len(got), got[i], want[i], len(want))
			return
		}
	}
	if len(got) != len(want) {
		t.Errorf("%s: got %d items, want %d", what, len(got), len(want))
	}
}
