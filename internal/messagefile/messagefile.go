// Package messagefile reads the files of messages that publish and explain
// take: JSON Lines, one object, or an array.
package messagefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/plenum-dispatch/plenum/events"
)

// Message is one object in a file, or one bad line.
type Message struct {
	// Line is where it starts, from 1.
	Line   int
	Object []byte
	// Bad says why the line holds nothing that could be sent.
	Bad *events.Rejection
}

// Subject is where the message belongs.
func (m Message) Subject() string {
	if events.IsAssetEvent(m.Object) {
		return events.AssetSubject
	}
	return events.TaskSubject
}

// What is wrong inside an object is for the parsers in events to say.
var lenient = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

// parse finds the objects in text that starts on the given line. If the text is
// not JSON, they are the one bad line: nothing is taken from it by halves.
func parse(text []byte, number int) ([]Message, error) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text), lenient...)
	counted := 0
	lineAt := func(offset int) int {
		number += bytes.Count(text[counted:max(offset, counted)], []byte("\n"))
		counted = max(offset, counted)
		return number
	}

	var messages []Message
	for {
		var err error
		if kind := decoder.PeekKind(); kind == '[' && decoder.StackDepth() == 0 || kind == ']' {
			_, err = decoder.ReadToken()
		} else {
			var value jsontext.Value
			if value, err = decoder.ReadValue(); err == nil {
				end := int(decoder.InputOffset())
				messages = append(messages, newMessage(text[end-len(value):end:end], lineAt(end-len(value))))
			}
		}
		if errors.Is(err, io.EOF) {
			return messages, nil
		}
		if err != nil {
			cause := err
			if syntax, found := errors.AsType[*jsontext.SyntacticError](err); found {
				cause = syntax.Err
				lineAt(min(int(syntax.ByteOffset), len(bytes.TrimRight(text, " \t\r\n"))))
			}
			return []Message{{Line: number, Bad: events.Reject(events.Malformed, "not JSON: %v", cause)}}, err
		}
	}
}

func newMessage(value jsontext.Value, line int) Message {
	switch {
	case value.Kind() != '{':
		return Message{Line: line, Bad: events.Reject(events.Malformed, "a message must be a JSON object")}
	case len(value) > events.MaxMessageBytes:
		return Message{Line: line, Bad: events.Reject(events.TooLarge,
			"the message has %d bytes, and a payload or extra may have %d", len(value), events.MaxPayloadBytes)}
	}
	return Message{Line: line, Object: value}
}

// Fault says what is wrong with the message itself, whatever the catalog holds.
func (m Message) Fault() error {
	rejection := m.Bad
	switch {
	case rejection != nil:
	case m.Subject() == events.AssetSubject:
		_, rejection = events.ParseAssetEvent(m.Object)
	default:
		_, rejection = events.ParseTask(m.Object)
	}
	if rejection == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", m.Line, rejection)
}
