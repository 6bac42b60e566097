package client

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
)

const (
	// absentPause is how long subjects go unused after nothing answered on them.
	// It is short, since a restart or a leader's election looks the same.
	absentPause = 5 * time.Second
	// deniedPause is how long they go unused after the broker denied one. It is
	// longer, since permissions seldom change and the broker logs each violation.
	deniedPause = time.Minute
)

// optionalSubjects is what the client knows of subjects that it can do without:
// the lookup, or the teams' subjects. An older server lacks them, and a site's own
// NATS permissions may deny them.
type optionalSubjects struct {
	// pausedUntil is when they may be tried again. It is nil before the first pause.
	pausedUntil atomic.Pointer[time.Time]
	// answered says that a request on one of them has ever been answered.
	answered atomic.Bool
	// nextDenial ends when the broker next denies one of them.
	nextDenial atomic.Pointer[denial]
}

// denial is a context whose cause, once it has ended, is a permission violation.
type denial struct {
	context.Context
	cancel context.CancelCauseFunc
}

func newDenial() *denial {
	ctx, cancel := context.WithCancelCause(context.Background())
	return &denial{ctx, cancel}
}

func newOptionalSubjects() *optionalSubjects {
	o := new(optionalSubjects)
	o.nextDenial.Store(newDenial())
	return o
}

func (o *optionalSubjects) paused() bool {
	until := o.pausedUntil.Load()
	return until != nil && time.Now().Before(*until)
}

func (o *optionalSubjects) pause(duration time.Duration) {
	o.pausedUntil.Store(new(time.Now().Add(duration)))
}

// deny pauses the subjects, and ends the requests that are waiting on any of them.
func (o *optionalSubjects) deny(violation error) {
	o.pause(deniedPause)
	o.nextDenial.Swap(newDenial()).cancel(violation)
}

// request sends one request, and waits for its answer. The broker never answers
// one that it denies, so with optional subjects their denial ends the wait too.
func (c *Client) request(ctx context.Context, optional *optionalSubjects, subject string, body []byte) (*nats.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, c.requestTimeout)
	defer cancel()
	if optional == nil {
		return c.conn.RequestWithContext(ctx, subject, body)
	}
	denied := optional.nextDenial.Load()
	defer context.AfterFunc(denied.Context, cancel)()
	answer, err := c.conn.RequestWithContext(ctx, subject, body)
	switch {
	case err != nil && denied.Err() != nil:
		return nil, context.Cause(denied)
	case err == nil && !optional.answered.Load():
		optional.answered.Store(true)
	}
	return answer, err
}

// watchViolations takes note of the optional subjects that the broker denies.
// Every other error goes on to the handler that the connection was given.
func (c *Client) watchViolations() {
	handler := c.conn.ErrorHandler()
	c.conn.SetErrorHandler(func(conn *nats.Conn, subscription *nats.Subscription, err error) {
		if optional := c.deniedBy(err); optional != nil {
			optional.deny(err)
		} else if handler != nil {
			handler(conn, subscription, err)
		}
	})
}

// deniedBy returns the optional subjects that err is a permission violation on, or nil.
func (c *Client) deniedBy(err error) *optionalSubjects {
	switch subject := deniedSubject(err); {
	case subject == events.LookupSubject:
		return c.lookupSubject
	case strings.HasPrefix(subject, events.TaskSubject+"."), strings.HasPrefix(subject, events.AssetSubject+"."):
		return c.teamSubjects
	}
	return nil
}

// deniedSubject returns the subject of a permission violation, and "" for any
// other error. NATS gives it only in the error's text, in quotes.
func deniedSubject(err error) string {
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return ""
	}
	_, quoted, _ := strings.Cut(err.Error(), `"`)
	subject, _, _ := strings.Cut(quoted, `"`)
	return subject
}
