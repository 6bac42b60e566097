package messagefile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/textfile"
)

// maxTextBytes bounds one line, and one value that spans lines. Each is held
// whole, since nothing is taken from it unless all of it is JSON.
const maxTextBytes = 256 << 20

// Read yields a file's messages as it reads them. An error is its last.
func Read(file io.Reader) iter.Seq2[Message, error] { return read(file, maxTextBytes) }

func read(file io.Reader, limit int) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		s := scanner{reader: bufio.NewReaderSize(textfile.NewReader(file), 64<<10), limit: limit}
		for s.err == nil {
			messages := s.next()
			if s.err != nil && !errors.Is(s.err, io.EOF) {
				yield(Message{}, s.err)
				return
			}
			for _, message := range messages {
				if !yield(message, nil) {
					return
				}
			}
		}
	}
}

// scanner reads no further ahead than it must, so that a slow pipe is not held up.
type scanner struct {
	reader *bufio.Reader
	limit  int
	number int
	err    error
	// The first value tells JSON Lines, where each line stands or falls alone,
	// from a document, whose values span lines.
	isLines, isDocument bool
}

// next returns the messages of a line, or of the value that starts on it.
func (s *scanner) next() []Message {
	line := bytes.TrimPrefix(s.line(), []byte("\ufeff")) // Files that were joined keep theirs.
	if s.number++; len(line) > s.limit {
		return s.tooLarge()
	}
	messages, fault := parse(line, s.number)
	if !s.isLines && errors.Is(fault, io.ErrUnexpectedEOF) {
		if whole, isDocument := s.document(line); isDocument {
			s.isDocument = true
			return whole
		}
	}
	s.isLines = s.isLines || !s.isDocument && len(messages) > 0
	return messages
}

// line returns the next line. Of one that is past the limit, it keeps only enough to show that.
func (s *scanner) line() (line []byte) {
	for {
		part, err := s.reader.ReadSlice('\n')
		if len(line) <= s.limit+len("\ufeff") {
			line = append(line, part...)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			s.err = err
			return line
		}
	}
}

// document reads on from a line that ends inside a value. Broken text counts as
// a document only if it opens as a pretty-printer would, with a bracket or brace
// alone on its line. Otherwise that line was cut short, and the rest are put back.
func (s *scanner) document(opening []byte) (messages []Message, isDocument bool) {
	lines := lineFeed{scanner: s, text: opening}
	decoder := jsontext.NewDecoder(&lines, lenient...)
	for decoder.SkipValue() == nil {
		if len(bytes.TrimSpace(lines.text[decoder.InputOffset():])) == 0 {
			break
		}
	}
	if s.err != nil && !errors.Is(s.err, io.EOF) {
		return nil, true
	}
	if len(lines.text) > s.limit {
		s.err = io.EOF
		return s.tooLarge(), true
	}

	rest := lines.text[len(opening):]
	messages, fault := parse(lines.text, s.number)
	switch {
	case fault == nil:
		s.number += bytes.Count(rest, []byte("\n"))
	case s.isDocument || len(bytes.TrimSpace(opening)) == 1:
		// What follows is the inside of that value, and could pass for messages.
		s.err = io.EOF
		messages[0].Bad.Message += "; nothing is read from line " + strconv.Itoa(s.number) + " on"
	default:
		after := io.Reader(s.reader)
		if s.err != nil {
			after = bytes.NewReader(nil) // A terminal would be asked for its end twice.
		}
		s.reader, s.err = bufio.NewReader(io.MultiReader(bytes.NewReader(rest), after)), nil
		return nil, false
	}
	return messages, true
}

func (s *scanner) tooLarge() []Message {
	return []Message{{Line: s.number, Bad: events.Reject(events.TooLarge, "it has over %d bytes: write one message on each line", s.limit)}}
}

// lineFeed hands a decoder one more line whenever it runs out, and keeps them all.
type lineFeed struct {
	*scanner
	text []byte
	fed  int
}

func (f *lineFeed) Read(buffer []byte) (int, error) {
	if f.fed == len(f.text) && f.err == nil && len(f.text) <= f.limit {
		f.text = append(f.text, f.line()...)
	}
	if f.fed == len(f.text) {
		return 0, io.EOF
	}
	copied := copy(buffer, f.text[f.fed:])
	f.fed += copied
	return copied, nil
}
