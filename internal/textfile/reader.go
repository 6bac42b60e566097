package textfile

import (
	"bytes"
	"io"

	"golang.org/x/text/transform"
)

// NewReader returns the text of r as UTF-8 without a byte-order mark, for input
// too large to hold. Unlike [Decode] it refuses nothing and leaves line endings
// alone. Invalid UTF-8 passes through, and damaged UTF-16 or UTF-32 comes out as
// invalid UTF-8, so that the caller can reject that one line and carry on.
//
// Nothing is read from r before the first call to Read.
func NewReader(r io.Reader) io.Reader {
	return &reader{source: stickyReader{source: r}}
}

type reader struct {
	source  stickyReader
	decoded io.Reader // Nil until the encoding is known.
}

func (r *reader) Read(p []byte) (int, error) {
	if r.decoded == nil {
		r.decoded = decodeStream(&r.source)
	}
	return r.decoded.Read(p)
}

// decodeStream waits for no more input than it needs to tell the encoding,
// since the source may be a pipe that delivers a line now and then.
func decodeStream(source *stickyReader) io.Reader {
	// Errors are not lost: source returns them again, after the bytes before them.
	head := make([]byte, sampleLength)
	length, _ := io.ReadFull(source, head[:longestMark])
	if _, markLength := detect(head[:length]); markLength == 0 && mayBeWide(head[:length]) {
		more, _ := io.ReadFull(source, head[length:])
		length += more
	}

	found, markLength := detect(head[:length])
	text := io.MultiReader(bytes.NewReader(head[markLength:length]), source)
	if found == utf8Encoding {
		return text
	}
	return transform.NewReader(text, found)
}

// stickyReader repeats the first error of its source, which need not.
type stickyReader struct {
	source io.Reader
	err    error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.source.Read(p)
	}
	return n, s.err
}
