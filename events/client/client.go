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

	"github.com/plenum-dispatch/plenum/events"
)

const (
	// patience is how long one message is tried, if the context allows.
	patience   = 30 * time.Second
	retryPause = 200 * time.Millisecond
)

// verbatim leaves the strings and names inside a payload as they are.
var verbatim = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true), jsontext.PreserveRawStrings(true))

// Client is a connection to Plenum's broker. Any number of goroutines may share it.
type Client struct {
	conn *nats.Conn
	js   jetstream.JetStream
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
	return &Client{conn: conn, js: js}, nil
}

// Close closes the connection.
func (c *Client) Close() { c.conn.Close() }

// PublishTasks sends tasks in order, in as few messages as hold them, and returns
// once JetStream has them all. Whether each can run is told by [Client.Follow].
//
// After an error, send them all again: those that did arrive are not run twice.
func (c *Client) PublishTasks(ctx context.Context, tasks ...events.Task) error {
	return publish(ctx, c, events.TaskSubject, tasks)
}

// PublishAssetEvents is like [Client.PublishTasks], for asset events.
func (c *Client) PublishAssetEvents(ctx context.Context, assetEvents ...events.AssetEvent) error {
	return publish(ctx, c, events.AssetSubject, assetEvents)
}

func publish[T any](ctx context.Context, c *Client, subject string, items []T) error {
	objects := make([][]byte, len(items))
	for i := range items {
		var err error
		if objects[i], err = json.Marshal(&items[i], verbatim); err != nil {
			return fmt.Errorf("encode item %d: %w", i, err)
		}
	}
	return c.PublishJSON(ctx, subject, objects...)
}

// PublishJSON is like [Client.PublishTasks], for objects that are already
// encoded. The subject is [events.TaskSubject] or [events.AssetSubject].
func (c *Client) PublishJSON(ctx context.Context, subject string, objects ...[]byte) error {
	for i, object := range objects {
		if len(object) > events.MaxMessageBytes {
			return fmt.Errorf("item %d has %d bytes, and a message holds %d", i, len(object), events.MaxMessageBytes)
		}
	}
	for len(objects) > 0 {
		size, count := len("["), 0
		for ; count < min(len(objects), events.MaxBatch) && size+len(objects[count]) <= events.MaxMessageBytes+1; count++ {
			size += len(objects[count]) + len(",")
		}
		body := append(make([]byte, 0, size), '[')
		for _, object := range objects[:count] {
			body = append(append(body, object...), ',')
		}
		body[len(body)-1] = ']'
		if err := c.send(ctx, subject, body); err != nil {
			return fmt.Errorf("publish on %s: %w", subject, err)
		}
		objects = objects[count:]
	}
	return nil
}

// send tries again through a reconnect, a leader's election or a full stream.
// That is safe, since the ledger tells repeats apart.
func (c *Client) send(ctx context.Context, subject string, body []byte) error {
	for began := time.Now(); ; {
		attempt, cancel := context.WithTimeout(ctx, 5*time.Second)
		err := c.store(attempt, subject, body)
		cancel()
		if err == nil {
			return nil
		}
		if final := c.finalError(); final != nil {
			return final
		}
		if time.Since(began) > patience || !pause(ctx) {
			return err
		}
	}
}

// store does what jetstream.Publish does, which takes longer over an acknowledgement
// than it takes to encode a task.
func (c *Client) store(ctx context.Context, subject string, body []byte) error {
	answer, err := c.conn.RequestWithContext(ctx, subject, body)
	if errors.Is(err, nats.ErrNoResponders) {
		return jetstream.ErrNoStreamResponse
	}
	if err != nil {
		return err
	}
	var ack struct {
		Stream string              `json:"stream"`
		Error  *jetstream.APIError `json:"error"`
	}
	switch err := json.Unmarshal(answer.Data, &ack); {
	case ack.Error != nil:
		return ack.Error
	case err != nil || ack.Stream == "":
		return jetstream.ErrInvalidJSAck
	}
	return nil
}

// finalError is why trying again cannot help, if it cannot.
func (c *Client) finalError() error {
	if c.conn.IsClosed() {
		return nats.ErrConnectionClosed
	}
	if err := c.conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) {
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
