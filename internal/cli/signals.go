package cli

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
)

var errSignalled = errors.New("the process was told to stop")

// onSignals returns a context that the first SIGINT or SIGTERM ends, and one that
// the second does. A third ends the process. Call release when done.
func onSignals(ctx context.Context, log *slog.Logger) (stop, abort context.Context, release func()) {
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	// Ctrl-C also ends the tee or grep that reads the log, and the next line must
	// not then kill a process that is draining. Tasks would inherit signal.Ignore.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	abort, endAbort := context.WithCancelCause(ctx)
	stop, endStop := context.WithCancelCause(abort)
	go func() {
		defer signal.Stop(signals)
		for _, end := range []context.CancelCauseFunc{endStop, endAbort} {
			select {
			case received := <-signals:
				log.Info("stopping", "signal", received.String())
				end(errSignalled)
			case <-abort.Done():
				return
			}
		}
	}()
	return stop, abort, func() { endAbort(nil) }
}

// unlessSignalled drops the error of a step that a signal cut short, since stopping then is no failure.
func unlessSignalled(stop context.Context, err error) error {
	if errors.Is(context.Cause(stop), errSignalled) {
		return nil
	}
	return err
}
