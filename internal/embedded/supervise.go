package embedded

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"
)

const (
	firstRetryDelay = 100 * time.Millisecond
	maxRetryDelay   = 10 * time.Second
)

var errStopped = errors.New("it has been stopped")

type restartRequest struct {
	crash bool
	done  chan struct{} // closed when the next server is ready
}

// Restart ends the server, with SIGKILL if crash is set, and returns once it
// accepts connections again at the same URL. If ctx ends first, the restart
// goes on without the caller.
func (p *Postgres) Restart(ctx context.Context, crash bool) error {
	request := restartRequest{crash: crash, done: make(chan struct{})}
	restarts := p.restarts
	for {
		select {
		case restarts <- request:
			restarts = nil
		case <-request.done:
			return nil
		case <-p.stopped:
			return fmt.Errorf("restart Postgres: %w", errStopped)
		case <-ctx.Done():
			return fmt.Errorf("restart Postgres: %w", context.Cause(ctx))
		}
	}
}

// supervise keeps a server running until ctx ends, and then stops it.
func (p *Postgres) supervise(ctx context.Context, postmaster *process) error {
	for {
		var request restartRequest
		select {
		case <-ctx.Done():
			return postmaster.stop()
		case <-postmaster.exited:
			p.logger.Error("Postgres ended unexpectedly, and is being started again",
				"status", postmaster.command.ProcessState.String(), "log", filepath.Join(p.cluster.dir, logName))
		case request = <-p.restarts:
			if request.crash {
				postmaster.crash()
			} else if err := postmaster.stop(); err != nil {
				p.logger.Warn("Postgres did not shut down cleanly", "error", err)
			}
		}

		if postmaster = p.relaunch(ctx); postmaster == nil {
			return nil
		}
		p.logger.Info("Postgres is running again")
		if request.done != nil {
			close(request.done)
		}
	}
}

// relaunch tries until the server is back, since a full disk or a taken port
// may pass. It returns nil if ctx ends first.
func (p *Postgres) relaunch(ctx context.Context) *process {
	for delay := firstRetryDelay; ctx.Err() == nil; delay = min(2*delay, maxRetryDelay) {
		postmaster, err := p.cluster.launch(ctx, p.port)
		if err == nil {
			return postmaster
		}
		if ctx.Err() == nil {
			p.logger.Error("Postgres did not start", "error", err, "retry_in", delay)
			_ = pause(ctx, delay)
		}
	}
	return nil
}
