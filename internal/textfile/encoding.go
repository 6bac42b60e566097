package textfile

import (
	"fmt"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// encoding is a form of Unicode. The wide ones are transformers to UTF-8.
//
// The decoders of x/text would not do: they turn damage into U+FFFD, which then
// cannot be told from a U+FFFD that was written on purpose.
type encoding struct {
	transform.NopResetter
	width     int // Bytes in a code unit.
	bigEndian bool
}

var utf8Encoding = encoding{width: 1}

// damaged stands in for what could not be decoded. It is never valid in UTF-8,
// so whoever validates the output finds the damage, on its own line.
const damaged = 0xFF

func (e encoding) String() string { return fmt.Sprintf("UTF-%d", e.width*8) }

// Transform implements [transform.Transformer] for UTF-16 and UTF-32.
func (e encoding) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := e.next(src[read:])
		if size == 0 {
			if !atEOF {
				return written, read, transform.ErrShortSrc
			}
			size = len(src) - read
		}
		read += size
		if utf8.ValidRune(r) {
			written += utf8.EncodeRune(dst[written:], r)
		} else {
			dst[written] = damaged
			written++
		}
	}
	return written, read, nil
}

// next returns the first character of src, which may be invalid, and its size.
// The size is 0 if src ends inside the character.
func (e encoding) next(src []byte) (r rune, size int) {
	const invalid = -1
	if len(src) < e.width {
		return invalid, 0
	}
	first := e.unit(src)
	if first > utf8.MaxRune {
		return invalid, e.width
	}
	if e.width != 2 || !utf16.IsSurrogate(rune(first)) {
		return rune(first), e.width
	}
	if len(src) < 4 {
		return invalid, 0
	}
	if r := utf16.DecodeRune(rune(first), rune(e.unit(src[2:]))); r != utf8.RuneError {
		return r, 4
	}
	return invalid, 2
}

// unit returns the first code unit of src.
func (e encoding) unit(src []byte) (unit uint32) {
	for i, b := range src[:e.width] {
		if e.bigEndian {
			unit = unit<<8 | uint32(b)
		} else {
			unit |= uint32(b) << (8 * i)
		}
	}
	return unit
}
