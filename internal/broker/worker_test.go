package broker_test

import (
	"errors"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
)

func TestWorkerIsAnsweredAndRung(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		_, err := s.own.Subscribe(events.ExchangeSubject("*"), func(request *nats.Msg) { _ = request.Respond([]byte("work")) })
		must(t, err)
		must(t, s.own.Flush())
		for token, team := range map[string]events.Team{"worker_a": "team_a", "worker_global": "", "admin": "team_to_come"} {
			worker := s.as(t, token, nats.CustomInboxPrefix(events.InboxSubject(team, "one")))
			bells := listen(t, worker, events.QueueSubject(team, "one"))
			_, err := worker.Request(events.ExchangeSubject(team), nil, patience)
			must(t, err)
			must(t, s.own.Publish(events.QueueSubject(team, "one"), nil))
			next(t, bells)
		}
	})
}

// NATS does not check reply subjects, so the server itself must never send
// anything to one: neither a no-responders status nor a message trace.
func TestReplySubjectTrap(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		worker, exchange := s.as(t, "worker_a"), events.ExchangeSubject("team_a")
		inbox := events.InboxSubject("team_b", "one")
		victims := map[string]*nats.Subscription{
			events.TaskSubject:              listen(t, s.own, events.TaskSubject),
			events.OutcomeSubject("team_b"): listen(t, s.as(t, "scheduler"), events.OutSubjects),
			inbox:                           listen(t, s.as(t, "worker_b"), inbox),
		}
		spring := func() {
			for subject := range victims {
				must(t, worker.PublishRequest(exchange, subject, []byte("forged")))
				must(t, worker.Flush())
			}
		}

		// The status is on, and comes where the worker itself listens.
		own := listen(t, worker, events.InboxSubject("team_a", "one"))
		must(t, worker.PublishRequest(exchange, own.Subject, nil))
		if _, err := own.NextMsg(patience); !errors.Is(err, nats.ErrNoResponders) {
			t.Fatalf("want no responders, got %v", err)
		}
		spring()

		responder := listen(t, s.own, exchange)
		spring()
		for range victims {
			next(t, responder)
		}

		for subject := range victims {
			must(t, worker.PublishMsg(&nats.Msg{Subject: exchange, Header: nats.Header{"Nats-Trace-Dest": {subject}}}))
			wantViolation(t, worker, subject)
		}

		for subject, victim := range victims {
			wantNothing(t, victim, s.own, subject)
		}
		for _, subject := range []string{events.TaskSubject, events.OutcomeSubject("team_b")} {
			stored, err := s.streams.Publish(t.Context(), subject, nil)
			must(t, err)
			if stored.Sequence != 2 {
				t.Errorf("%s holds %d messages besides the test's own two", stored.Stream, stored.Sequence-2)
			}
		}
	})
}
