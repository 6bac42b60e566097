package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
)

// parting is how long a worker that is leaving, and has no task running, still
// tries to reach Plenum when it need not or may not wait.
const parting = 3 * time.Second

// Run runs the queue's tasks until the worker has drained. If ctx ends first,
// the tasks' contexts end with it, and Run returns once they have been reported
// as failed. A worker runs once.
func (w *Worker) Run(ctx context.Context, handler Handler) error {
	defer w.Close()
	replies := make(chan *nats.Msg, 16)
	if _, err := w.conn.ChanSubscribe(events.InboxSubject(w.config.Team, w.id), replies); err != nil {
		return fmt.Errorf("subscribe to replies: %w", err)
	}
	if _, err := w.conn.Subscribe(events.QueueSubject(w.config.Team, w.id), func(*nats.Msg) { w.ring() }); err != nil {
		return fmt.Errorf("subscribe to the queue: %w", err)
	}

	s := newSession(ctx, w, handler)
	defer s.heartbeat.Stop()
	defer s.resend.Stop()
	drain, abort := w.draining, ctx.Done()
	var giveUp <-chan time.Time
	for {
		s.speak()
		if s.finished() {
			return s.refusal
		}
		// Results are worth waiting out an outage for, unless we were told to go.
		if !s.draining || len(s.running) > 0 || s.unreported() > 0 && ctx.Err() == nil {
			giveUp = nil
		} else if giveUp == nil {
			giveUp = time.After(parting)
		}

		select {
		case report := <-s.ended:
			s.takeEnded(report)
		case reply := <-replies:
			s.hear(reply.Data)
		case <-w.bell:
			s.news = true
		case <-s.heartbeat.C:
			s.news, s.heartbeatDue = true, true
		case <-s.resend.C:
			s.send()
		case err := <-w.refusals:
			w.config.Logger.Warn("NATS reported an error", "error", err)
		case <-drain:
			drain, s.draining, s.news = nil, true, true
		case <-abort:
			abort, s.draining, s.news = nil, true, true
		case <-giveUp:
			if count := s.unreported(); count > 0 {
				return errors.Join(s.refusal, fmt.Errorf("could not reach Plenum to report %d tasks", count))
			}
			return s.refusal
		}
	}
}
