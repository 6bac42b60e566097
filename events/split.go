package events

import (
	"bytes"
	"iter"
)

// Split returns the objects in the body of a message: the elements of an
// array, or else the body itself.
//
// It only finds where each element ends, and leaves judging them to
// [ParseTask] and [ParseAssetEvent]. A JSON parser would give up on the whole
// array at one element's NaN or stray byte.
func Split(body []byte) ([][]byte, *Rejection) {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	if len(body) == 0 || body[0] != '[' {
		return [][]byte{body}, nil
	}
	var elements [][]byte
	start := 1
	for at, depth := range punctuation(body) {
		if depth > 1 || depth == 1 && body[at] != ',' {
			continue
		}
		// A blank element is what a trailing comma or [] leaves.
		if element := bytes.TrimSpace(body[start:at]); len(element) > 0 {
			elements = append(elements, element)
		}
		start = at + 1
		switch {
		case len(elements) > MaxBatch:
			return nil, Reject(TooLarge, "the array has more than %d elements: send it in several messages", MaxBatch)
		case depth == 0 && body[at] == '}':
			return nil, Reject(Malformed, "the message is not JSON: a brace closes its array, at byte %d", start)
		case depth == 0 && start == len(body):
			return elements, nil
		case depth == 0:
			return nil, Reject(Malformed, "the message is not JSON: its array ends at byte %d of %d", start, len(body))
		}
	}
	return nil, Reject(Malformed, "the message is not JSON: its array is never closed")
}

// punctuation yields the position of each bracket, brace and comma outside
// strings, with the depth of nesting just after it.
func punctuation(text []byte) iter.Seq2[int, int] {
	return func(yield func(at, depth int) bool) {
		depth := 0
		for at := 0; at < len(text); at++ {
			switch text[at] {
			case '"':
				at = closingQuote(text, at)
				continue
			case '[', '{':
				depth++
			case ']', '}':
				depth--
			case ',':
			default:
				continue
			}
			if !yield(at, depth) {
				return
			}
		}
	}
}

// closingQuote returns where the string that opens at the given position ends,
// or the length of the text if it never does.
func closingQuote(text []byte, at int) int {
	for {
		next := bytes.IndexByte(text[at+1:], '"')
		if next < 0 {
			return len(text)
		}
		at += 1 + next
		backslashes := at - len(bytes.TrimRight(text[:at], `\`))
		if backslashes%2 == 0 {
			return at
		}
	}
}

func nestsDeeperThan(text []byte, most int) bool {
	if len(text) <= 2*most {
		return false
	}
	for _, depth := range punctuation(text) {
		if depth > most {
			return true
		}
	}
	return false
}
