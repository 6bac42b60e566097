package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
)

// messageTimeout is how long one message is tried again, if the context allows.
const messageTimeout = 30 * time.Second

// codeStoreFailed is how JetStream refuses a message when its subject or the stream is full.
const codeStoreFailed jetstream.ErrorCode = 10077

// PublishTasks sends tasks, and returns once JetStream has them all. Whether each
// can run is told by [Client.Follow].
//
// It sends each team's tasks in order, on [events.TeamTaskSubject], so that they
// do not wait behind another team's. A few tasks of several teams stay one message
// on [events.TaskSubject], which also takes those whose team cannot be learned.
//
// After an error, send them all again: those that did arrive are not run twice.
func (c *Client) PublishTasks(ctx context.Context, tasks ...events.Task) error {
	return encodeAndPublish(ctx, c, events.TaskSubject, tasks, ownerOfTask)
}

// PublishAssetEvents is like [Client.PublishTasks], for asset events. An event's
// team is its producer's.
func (c *Client) PublishAssetEvents(ctx context.Context, assetEvents ...events.AssetEvent) error {
	return encodeAndPublish(ctx, c, events.AssetSubject, assetEvents, ownerOfEvent)
}

// PublishJSON is like [Client.PublishTasks], for objects that are already encoded.
// Given [events.TaskSubject] or [events.AssetSubject], it picks the teams' subjects
// by itself. Given a team's subject, it uses that and no other.
func (c *Client) PublishJSON(ctx context.Context, subject string, objects ...[]byte) error {
	if subject != events.TaskSubject && subject != events.AssetSubject {
		return c.publish(ctx, subject, objects, nil)
	}
	owners := make([]owner, len(objects))
	for i, object := range objects {
		owners[i] = ownerOfJSON(subject, object)
	}
	return c.publish(ctx, subject, objects, owners)
}

func encodeAndPublish[T any](ctx context.Context, c *Client, subject string, items []T, ownerOf func(*T) owner) error {
	objects, owners := make([][]byte, len(items)), make([]owner, len(items))
	for i := range items {
		var err error
		if objects[i], err = json.Marshal(&items[i], verbatim); err != nil {
			return fmt.Errorf("encode item %d: %w", i, err)
		}
		owners[i] = ownerOf(&items[i])
	}
	return c.publish(ctx, subject, objects, owners)
}

// publish sends objects in their owners' lines. With no owners it sends them all on the subject itself.
func (c *Client) publish(ctx context.Context, subject string, objects [][]byte, owners []owner) error {
	for i, object := range objects {
		if len(object) > events.MaxMessageBytes {
			return fmt.Errorf("item %d has %d bytes, and a message holds %d", i, len(object), events.MaxMessageBytes)
		}
	}
	switch {
	case len(objects) == 0:
		return nil
	case owners == nil || c.teamSubjects.paused():
		return c.sendLines(ctx, subject, []line{{token: sharedLine, objects: objects}})
	}
	c.teams.resolve(ctx, owners)
	return c.sendLines(ctx, subject, splitIntoLines(objects, owners))
}

// sendLines sends one message of each line in turn. A line that is full misses its
// turns for a while, and if it stays full the call fails once the others are sent.
func (c *Client) sendLines(ctx context.Context, subject string, lines []line) error {
	// refusal is the latest of any line, and failure is that of the first line that was given up.
	var refusal, failure error
	for len(lines) > 0 {
		sent := false
		for i := range lines {
			l := &lines[i]
			if !l.retryAt.IsZero() && time.Now().Before(l.retryAt) {
				continue
			}
			switch err := c.sendNext(ctx, subject, l); {
			case err == nil:
				sent = true
			case !isFull(err):
				return err
			case time.Since(l.failingSince) > messageTimeout:
				failure, l.objects = cmp.Or(failure, err), nil
			default:
				refusal, l.retryAt = err, time.Now().Add(retryPause)
			}
		}
		lines = slices.DeleteFunc(lines, func(l line) bool { return len(l.objects) == 0 })
		if !sent && len(lines) > 0 && !pause(ctx) {
			return refusal
		}
	}
	return failure
}

func isFull(err error) bool {
	refusal, found := errors.AsType[*jetstream.APIError](err)
	return found && refusal.ErrorCode == codeStoreFailed
}

// sendNext sends a line's next message, and returns at once if the line is full.
// It tries again through a reconnect or a leader's election. That is safe, since
// the ledger tells repeats apart.
func (c *Client) sendNext(ctx context.Context, subject string, l *line) error {
	body, count := l.nextMessage()
	for {
		used, err := c.storeInLine(ctx, subject, l.token, body)
		if err == nil {
			*l = line{token: l.token, objects: l.objects[count:]}
			return nil
		}
		if l.failingSince.IsZero() {
			l.failingSince = time.Now()
		}
		if isFull(err) {
			return fmt.Errorf("publish on %s: %w", used, err)
		}
		final := c.finalError()
		// The caller may have named a team's subject, whose denial finalError leaves out.
		if last := c.conn.LastError(); deniedSubject(last) == subject {
			final = last
		}
		if final != nil || time.Since(l.failingSince) > messageTimeout || !pause(ctx) {
			return fmt.Errorf("publish on %s: %w", used, cmp.Or(final, err))
		}
	}
}

// storeInLine tries a message on a team's subject, or on the shared one if the
// teams' subjects cannot be used. It returns the last subject that it tried. A full
// line is no reason to use the shared one, which the same flood would then fill.
func (c *Client) storeInLine(ctx context.Context, shared, token string, body []byte) (subject string, err error) {
	if token == sharedLine || c.teamSubjects.paused() {
		return shared, c.store(ctx, nil, shared, body)
	}
	subject = shared + "." + token
	err = c.store(ctx, c.teamSubjects, subject, body)
	var pauseFor time.Duration
	switch {
	case err == nil || ctx.Err() != nil:
		return subject, err
	case errors.Is(err, nats.ErrPermissionViolation):
		pauseFor = deniedPause
	case errors.Is(err, jetstream.ErrNoStreamResponse):
		pauseFor = absentPause
	case errors.Is(err, context.DeadlineExceeded) && !c.teamSubjects.answered.Load():
		// A stream that lacks the subject is silent if anybody else subscribes to it.
		pauseFor = absentPause
	default:
		return subject, err
	}
	// If the shared subject fails too, the fault is not that of the teams' subjects.
	if err = c.store(ctx, nil, shared, body); err == nil && !c.teamSubjects.paused() {
		c.teamSubjects.pause(pauseFor)
	}
	return shared, err
}

// store does what jetstream.Publish does, through a request that also ends when NATS
// denies the subject.
func (c *Client) store(ctx context.Context, optional *optionalSubjects, subject string, body []byte) error {
	answer, err := c.request(ctx, optional, subject, body)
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
