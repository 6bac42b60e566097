package broker_test

import (
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

// patience is far more than any wait should need.
const patience = time.Minute

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// dial makes a connection that stays closed once the server has closed it.
func dial(t *testing.T, url string, options ...nats.Option) *nats.Conn {
	t.Helper()
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	conn, err := nats.Connect(url, append(options, quiet, nats.NoReconnect(), nats.Timeout(patience))...)
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// as connects with the token of that name.
func (s *site) as(t *testing.T, name string, options ...nats.Option) *nats.Conn {
	t.Helper()
	return dial(t, s.url, append(options, nats.Token(secretOf(name)))...)
}

// verdict is what the server had against all that a connection has sent. The
// server says so before it answers a ping, so there is nothing to wait for.
func verdict(t *testing.T, conn *nats.Conn) error {
	t.Helper()
	must(t, conn.Flush())
	return conn.LastError()
}

func wantViolation(t *testing.T, conn *nats.Conn, subject string) {
	t.Helper()
	err := verdict(t, conn)
	if !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), strconv.Quote(subject)) {
		t.Errorf("want a permissions violation on %s, got %v", subject, err)
	}
}

func listen(t *testing.T, conn *nats.Conn, subject string) *nats.Subscription {
	t.Helper()
	subscription, err := conn.SubscribeSync(subject)
	must(t, err)
	must(t, verdict(t, conn))
	return subscription
}

func next(t *testing.T, subscription *nats.Subscription) *nats.Msg {
	t.Helper()
	message, err := subscription.NextMsg(patience)
	must(t, err)
	return message
}

// wantNothing fails if anything comes ahead of a marker that it sends itself.
// JetStream's advisories do not count: they trail the requests that cause them.
func wantNothing(t *testing.T, subscription *nats.Subscription, sender *nats.Conn, subject string) {
	t.Helper()
	must(t, sender.Publish(subject, []byte("marker")))
	message := next(t, subscription)
	for strings.HasPrefix(message.Subject, "$JS.EVENT.ADVISORY.") {
		message = next(t, subscription)
	}
	if string(message.Data) != "marker" {
		t.Errorf("%s got %q with the headers %v", message.Subject, message.Data, message.Header)
	}
}
