package broker_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

func TestRefusedAtConnect(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		s.create(access.Token{Name: "expired", Kind: access.SchedulerToken, ExpiresAt: new(time.Now())})
		s.create(access.Token{Name: "wildcard", Kind: access.WorkerToken, Team: "*"})
		const address = "127.0.0.1"
		for _, test := range []struct{ name, secret, who, why string }{
			{"no token", "", address, "no token"},
			{"a wrong token", secretOf("nobody"), address, "unknown"},
			{"a token's hash", access.HashToken(secretOf("admin")), address, "unknown"},
			{"an expired token", secretOf("expired"), address, "expired"},
			{"Plenum's own token over the network", s.guard.OwnToken(), address, "unknown"},
			{"a metrics token", secretOf("metrics"), "metrics", "no rights"},
			{"an Op's token", secretOf("op"), "op", "no rights"},
			{"a team that is a wildcard", secretOf("wildcard"), "wildcard", "no rights"},
		} {
			t.Run(test.name, func(t *testing.T) {
				conn, err := nats.Connect(s.url, nats.Token(test.secret))
				conn.Close()
				if !errors.Is(err, nats.ErrAuthorization) {
					t.Errorf("want an authorization violation, got %v", err)
				}
				got := s.takeRefusals()
				if len(got) != 1 || !strings.HasPrefix(got[0].who, test.who) || !strings.Contains(got[0].why, test.why) {
					t.Fatalf("want one refusal of %q for %q, got %q", test.who, test.why, got)
				}
				if test.secret != "" && strings.Contains(got[0].who+got[0].why, test.secret) {
					t.Errorf("the audit log has the secret: %q", got)
				}
			})
		}
	})
}

func TestTokenAsPassword(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		conn := dial(t, s.url, nats.UserInfo("anybody", secretOf("worker_a")))
		listen(t, conn, events.QueueSubject("team_a", "one"))
		must(t, conn.Publish(events.TaskSubject, nil))
		wantViolation(t, conn, events.TaskSubject)
	})
}

func TestAdmitsWhileTheDatabaseHangs(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		s.hang()
		listen(t, s.as(t, "worker_a"), events.QueueSubject("team_a", "one"))
	})
}
