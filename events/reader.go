package events

import (
	"bytes"
	"errors"
	"io"
	"iter"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

// lenient lets through what is legal inside a payload, such as a repeated name
// or half a surrogate pair. The fields that Plenum reads are checked one by one.
var lenient = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

var decoders = sync.Pool{New: func() any { return new(jsontext.Decoder) }}

// reader reads the fields of a message. It keeps the first fault and reads on,
// so that a rejected message is still recorded under the names it did give.
type reader struct {
	rejection *Rejection
}

// reject lets Malformed replace TooLarge, so that the reason does not depend on
// the order of the fields, and TooLarge means that all else is sound.
func (r *reader) reject(reason Reason, format string, args ...any) {
	if r.rejection == nil || r.rejection.Reason == TooLarge && reason == Malformed {
		r.rejection = Reject(reason, format, args...)
	}
}

// members yields the members of an object, leaving out those that are null.
func (r *reader) members(what string, object []byte) iter.Seq2[string, jsontext.Value] {
	return func(yield func(string, jsontext.Value) bool) {
		decoder, _ := decoders.Get().(*jsontext.Decoder)
		defer decoders.Put(decoder)
		decoder.Reset(bytes.NewBuffer(object), lenient...)
		if decoder.PeekKind() != '{' {
			r.reject(Malformed, "%s must be a JSON object, not %s", what, describe(object))
			return
		}
		_, err := decoder.ReadToken()
		for err == nil && decoder.PeekKind() != '}' {
			var token jsontext.Token
			if token, err = decoder.ReadToken(); err != nil {
				break
			}
			name := token.String()
			var value jsontext.Value
			if value, err = decoder.ReadValue(); err != nil || value.Kind() == 'n' {
				continue
			}
			// The decoder's own slice is good only until its next call.
			end := int(decoder.InputOffset())
			if !yield(name, object[end-len(value):end:end]) {
				return
			}
		}
		if err == nil {
			_, err = decoder.ReadToken()
		}
		if err == nil && len(bytes.TrimSpace(object[decoder.InputOffset():])) > 0 {
			err = errors.New("text follows the object: put several objects in an array")
		}
		if err != nil {
			r.notJSON(what, err)
		}
	}
}

// notJSON reports a syntax error by its position alone. The parser's own text
// names the members on the way to it, which may be inside a payload.
func (r *reader) notJSON(what string, err error) {
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		r.reject(Malformed, "%s is not JSON: it ends before its closing brace", what)
	case isSyntax:
		r.reject(Malformed, "%s is not JSON: %v, at byte %d", what, syntax.Err, syntax.ByteOffset+1)
	default:
		r.reject(Malformed, "%s is not JSON: %v", what, err)
	}
}

// describe names a misplaced value, showing no more of it than is safe.
func describe(value jsontext.Value) string {
	const most = 40
	value = bytes.TrimSpace(value)
	switch kind := value.Kind(); {
	case len(value) == 0:
		return "nothing"
	case kind == '{':
		return "an object"
	case kind == '[':
		return "an array"
	case len(value) > most || !value.IsValid():
		return "other text"
	case kind == '"':
		return "the string " + string(value)
	}
	return string(value)
}
