package events

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// CheckName says why a string cannot be an id or a name, or returns nil. The
// error reads on from the name of the field: "dag_id " + err.Error().
func CheckName(name string) error { return checkText(name, MaxNameLength) }

func checkText(text string, most int) error {
	switch {
	case text == "":
		return errors.New("is empty")
	case len(text) > most && utf8.RuneCountInString(text) > most:
		return fmt.Errorf("has %d characters, and may have %d", utf8.RuneCountInString(text), most)
	// Decoding turns every bad byte into U+FFFD, so two different ids could
	// otherwise become one.
	case strings.ContainsRune(text, utf8.RuneError):
		return errors.New("is not valid UTF-8")
	case strings.ContainsFunc(text, unicode.IsControl):
		return errors.New("contains a control character")
	}
	return nil
}

// quote renders input for an error message: escaped, and cut short so that a
// huge value cannot become a huge message.
func quote(s string) string {
	const most = 80
	if len(s) > most {
		return strconv.Quote(s[:most]) + "…"
	}
	return strconv.Quote(s)
}

func textOrNull(s string) []byte {
	if s == "" {
		return []byte("null")
	}
	quoted, _ := jsontext.AppendQuote(make([]byte, 0, len(s)+2), s) // It replaces what it complains of.
	return quoted
}
