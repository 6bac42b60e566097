package client

import (
	"bytes"
	"errors"
	"log/slog"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
)

var errNotArray = errors.New("the message is not a JSON array")

// deliver hands each item of a message to handle. What cannot be read is reported
// rather than returned as an error, which would stop every follower for good.
func deliver[T any](
	message jetstream.Msg, parse func([]byte) ([]T, error), handle func(T) error, unreadable func(string, []byte, error),
) error {
	if handle == nil {
		return nil
	}
	report := func(data []byte, err error) { unreadable(message.Subject(), data, err) }
	for _, item := range readable(message.Data(), parse, report) {
		if err := handle(item); err != nil {
			return err
		}
	}
	return nil
}

// readable returns the items of an array that can be read, and reports the rest.
func readable[T any](array []byte, parse func([]byte) ([]T, error), report func([]byte, error)) []T {
	if !bytes.HasPrefix(bytes.TrimSpace(array), []byte("[")) {
		report(array, errNotArray)
		return nil
	}
	items, err := parse(array)
	if err == nil {
		return items
	}
	elements := elementsOf(array)
	if len(elements) == 0 {
		report(array, err)
	}
	items = nil
	for _, element := range elements {
		if one, err := parse(slices.Concat([]byte("["), element, []byte("]"))); err != nil {
			report(element, err)
		} else {
			items = append(items, one...)
		}
	}
	return items
}

// elementsOf returns nil if the elements cannot be told apart. [events.Split] gets
// past an element that is not JSON, but the decoder is needed for long arrays.
func elementsOf(array []byte) [][]byte {
	elements, rejection := events.Split(array)
	var values []jsontext.Value
	if rejection != nil && json.Unmarshal(array, &values, verbatim) == nil {
		for _, value := range values {
			elements = append(elements, value)
		}
	}
	return elements
}

func parseRuns(message []byte) (runs []events.Run, err error) {
	err = json.Unmarshal(message, &runs, verbatim)
	return runs, err
}

// logUnreadable leaves the data out, since an asset event's extra may be private.
func logUnreadable(subject string, data []byte, err error) {
	slog.Warn("passing over unreadable data from Plenum's out stream", "subject", subject, "bytes", len(data), "error", err)
}
