package testbed

import (
	"io"
	"log/slog"
	"strings"
	"testing"
)

type outputRecorder struct {
	testing.TB
	output io.Writer
}

func (r outputRecorder) Output() io.Writer { return r.output }

func TestLoggerFallsSilentWithItsTest(t *testing.T) {
	t.Parallel()
	var output strings.Builder
	var logger *slog.Logger
	t.Run("short-lived", func(t *testing.T) {
		logger = Logger(outputRecorder{TB: t, output: &output})
		logger.Debug("during")
	})
	logger.Error("afterwards")

	if logged := output.String(); !strings.Contains(logged, "during") || strings.Contains(logged, "afterwards") {
		t.Errorf("the log reads %q", logged)
	}
}
