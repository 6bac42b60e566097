package events

import (
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// quote renders input for an error message: escaped, and cut short so that a
// huge value cannot become a huge message.
func quote(s string) string {
	const most = 80
	if len(s) > most {
		return strconv.Quote(s[:most]) + "…"
	}
	return strconv.Quote(s)
}

// appendString appends s as a JSON string.
func appendString(dst []byte, s string) []byte {
	dst, _ = jsontext.AppendQuote(dst, s) // The only error is invalid UTF-8, which it replaces.
	return dst
}
