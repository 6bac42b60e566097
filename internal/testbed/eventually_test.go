package testbed

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
)

// panicker panics with a fatal message instead of failing the real test.
type panicker struct{ testing.TB }

func (panicker) Fatalf(format string, values ...any) { panic(fmt.Sprintf(format, values...)) }

func TestEventuallyReturnsOnceTheConditionHolds(t *testing.T) {
	t.Parallel()
	calls := 0
	Eventually(t, "the third call", func() bool { calls++; return calls >= 3 })
	if calls != 3 {
		t.Errorf("the condition was asked %d times", calls)
	}
}

func TestEventuallyNamesWhatNeverHappened(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		defer func() {
			if failure := fmt.Sprint(recover()); !strings.Contains(failure, "pigs fly") {
				t.Errorf("the failure reads %q", failure)
			}
		}()
		Eventually(panicker{t}, "pigs fly", func() bool { return false })
	})
}
