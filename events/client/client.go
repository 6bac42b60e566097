// Package client is how a scheduler talks to Plenum: it publishes tasks and
// asset events, and follows what comes of them.
package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// requestTimeout is how long the broker has to answer one request.
	requestTimeout = 5 * time.Second
	retryPause     = 200 * time.Millisecond
)

// verbatim leaves the strings and names inside a payload as they are.
var verbatim = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true), jsontext.PreserveRawStrings(true))

// Client is a connection to Plenum's broker. Any number of goroutines may share it.
type Client struct {
	conn *nats.Conn
	js   jetstream.JetStream
	// requestTimeout is a field so that tests can rule it out.
	requestTimeout time.Duration
	teams          *teamCache
	// lookupSubject and teamSubjects say whether the broker and the server have them.
	lookupSubject, teamSubjects *optionalSubjects
}

// Connect connects to NATS with a scheduler's token, or an Admin's. From then on
// it reconnects for as long as it takes. The options are applied last.
func Connect(url, token string, options ...nats.Option) (*Client, error) {
	conn, err := nats.Connect(url, append([]nats.Option{
		nats.Name("plenum client"), nats.Token(token),
		nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.ReconnectWait(retryPause), nats.PingInterval(5 * time.Second),
		// Errors are returned by the calls that they affect, not printed.
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	}, options...)...)
	if err != nil {
		return nil, fmt.Errorf("connect to NATS: %w", err)
	}
	js, err := jetstream.New(conn)
	if err != nil {
		conn.Close()
		return nil, fmt.Errorf("open JetStream: %w", err)
	}
	c := &Client{
		conn: conn, js: js, requestTimeout: requestTimeout,
		lookupSubject: newOptionalSubjects(), teamSubjects: newOptionalSubjects(),
	}
	c.teams = newTeamCache(c.lookupSubject, c.lookUpTeams)
	c.watchViolations()
	return c, nil
}

// Close closes the connection.
func (c *Client) Close() { c.conn.Close() }

// finalError is why trying again cannot help, if it cannot. The connection keeps
// its last error, so a violation on a subject that the client can do without
// must not count.
func (c *Client) finalError() error {
	if c.conn.IsClosed() {
		return nats.ErrConnectionClosed
	}
	if err := c.conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) && c.deniedBy(err) == nil {
		return err
	}
	return nil
}

func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(retryPause):
		return true
	}
}
