package testbed

import (
	"testing"
	"time"
)

// patience is far more than any wait should need, so that a loaded machine
// makes a test slow rather than red.
const patience = time.Minute

// Eventually waits until condition holds, and fails the test with what it
// waited for if that takes over a minute.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for delay := time.Millisecond; !condition(); delay = min(2*delay, 25*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up after %s waiting for: %s", patience, what)
		}
		time.Sleep(delay)
	}
}
