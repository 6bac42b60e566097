package testbed

import (
	"io"
	"log/slog"
	"sync"
	"testing"
)

// Logger writes every level to the test's log. What is logged after the test
// has ended is dropped, where the testing package would panic.
func Logger(t testing.TB) *slog.Logger {
	return slog.New(slog.NewTextHandler(outputOf(t), &slog.HandlerOptions{Level: slog.LevelDebug}))
}

// testOutput is a test's log while the test lasts, and nothing afterwards.
type testOutput struct {
	mutex  sync.Mutex
	writer io.Writer
}

func outputOf(t testing.TB) *testOutput {
	output := &testOutput{writer: t.Output()}
	t.Cleanup(func() {
		output.mutex.Lock()
		defer output.mutex.Unlock()
		output.writer = io.Discard
	})
	return output
}

func (o *testOutput) Write(text []byte) (int, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.writer.Write(text)
}
