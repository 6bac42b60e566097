// Package publish sends a file of messages to Plenum. It hands them to its sender
// in the file's order, and the sender picks each one's line at intake.
package publish

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/messagefile"
)

const (
	// linger is the longest that a message waits for others to fill its batch.
	linger = 50 * time.Millisecond
	// readAhead, with one batch, bounds the messages in memory.
	readAhead = 32
)

// Sender returns once JetStream has the objects.
type Sender interface {
	PublishJSON(ctx context.Context, subject string, objects ...[]byte) error
}

// Tally counts what JetStream has, and the lines that could not be sent.
type Tally struct {
	Tasks, AssetEvents, Bad int
}

// File sends every message that can be sent, and shows each one, bad or not, to
// observe first. If it fails, a read of the file may still be in progress.
func File(ctx context.Context, sender Sender, file io.Reader, observe func(messagefile.Message)) (Tally, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	messages, readErr := read(ctx, file)
	b := batch{sender: sender}
	for {
		var err error
		select {
		case <-ctx.Done():
			err = context.Cause(ctx)
		case <-b.due:
			err = b.send(ctx)
		case message, more := <-messages:
			if !more {
				if err = b.send(ctx); err == nil {
					err = <-readErr
				}
				return b.tally, err
			}
			observe(message)
			err = b.add(ctx, message)
		}
		if err != nil {
			return b.tally, err
		}
	}
}

// read works apart from the sender, which a silent standard input must not hold up.
func read(ctx context.Context, file io.Reader) (<-chan messagefile.Message, <-chan error) {
	messages, failure := make(chan messagefile.Message, readAhead), make(chan error, 1)
	go func() {
		defer close(messages)
		defer close(failure)
		for message, err := range messagefile.Read(file) {
			if err != nil {
				failure <- err
				return
			}
			select {
			case messages <- message:
			case <-ctx.Done():
				failure <- context.Cause(ctx)
				return
			}
		}
	}()
	return messages, failure
}

// batch gathers consecutive messages of one subject.
type batch struct {
	sender Sender
	tally  Tally

	subject   string
	objects   [][]byte
	bytes     int
	firstLine int
	due       <-chan time.Time
}

func (b *batch) add(ctx context.Context, message messagefile.Message) error {
	if message.Bad != nil {
		b.tally.Bad++
		return nil //nolint:nilerr // A bad line is counted, and must not stop the rest.
	}
	subject, size := message.Subject(), len(message.Object)+len(",")
	if subject != b.subject || len(b.objects) == events.MaxBatch || b.bytes+size > events.MaxMessageBytes {
		if err := b.send(ctx); err != nil {
			return err
		}
	}
	if len(b.objects) == 0 {
		b.subject, b.firstLine, b.due = subject, message.Line, time.After(linger)
	}
	b.objects, b.bytes = append(b.objects, message.Object), b.bytes+size
	return nil
}

func (b *batch) send(ctx context.Context) error {
	if len(b.objects) == 0 {
		return nil
	}
	if err := b.sender.PublishJSON(ctx, b.subject, b.objects...); err != nil {
		return fmt.Errorf("stopped at line %d (sending it all again is safe): %w", b.firstLine, err)
	}
	if b.subject == events.AssetSubject {
		b.tally.AssetEvents += len(b.objects)
	} else {
		b.tally.Tasks += len(b.objects)
	}
	*b = batch{sender: b.sender, tally: b.tally}
	return nil
}
