// Package textfile turns files as people save them into clean UTF-8.
//
// It converts what can be recognised for certain: byte-order marks, UTF-16,
// UTF-32 and line endings. A legacy code page cannot be, and a wrong guess would
// silently change a name or a password, so there it reports the line instead.
package textfile

import (
	"bytes"
	"fmt"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// Decode returns data as UTF-8 with no byte-order mark and LF line endings.
// Its error names the first line that is not text, the likely cause and the fix.
// It never quotes the line, which may hold a secret.
func Decode(data []byte) ([]byte, error) {
	return DecodeCommented(data)
}

// DecodeCommented is [Decode] for a format with comments. In a line that begins
// with one of the prefixes, indented or not, bytes that are not UTF-8 become
// U+FFFD and are no error: an author's name should not stop a file from loading.
func DecodeCommented(data []byte, prefixes ...string) ([]byte, error) {
	source, markLength := detect(data)
	data = data[markLength:]
	if source != utf8Encoding {
		var err error
		if data, _, err = transform.Bytes(source, data); err != nil {
			return nil, fmt.Errorf("convert from %s: %w", source, err)
		}
	}
	data = bytes.TrimLeft(data, byteOrderMark) // Some converters add a mark and keep the old one.
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	if utf8.Valid(data) && bytes.IndexByte(data, 0) < 0 {
		return data, nil
	}
	return mendComments(data, source, prefixes)
}

// mendComments repairs the comments in data, and refuses damage anywhere else.
func mendComments(data []byte, source encoding, prefixes []string) ([]byte, error) {
	mended := make([]byte, 0, len(data))
	number := 0
	for line := range bytes.Lines(data) {
		number++
		switch {
		case bytes.IndexByte(line, 0) >= 0:
			return nil, fmt.Errorf("line %d has a NUL byte: the file is not text, or UTF-16 was appended to it; save it as UTF-8", number)
		case utf8.Valid(line):
			mended = append(mended, line...)
		case isComment(line, prefixes):
			mended = append(mended, bytes.ToValidUTF8(line, []byte(string(utf8.RuneError)))...)
		case source == utf8Encoding:
			return nil, fmt.Errorf("line %d is not valid UTF-8: the file is probably in Windows-1252 or another legacy encoding; save it as UTF-8", number)
		default:
			return nil, fmt.Errorf("line %d is not valid %s: the file is probably damaged or cut short; save it again, as UTF-8", number, source)
		}
	}
	return mended, nil
}

func isComment(line []byte, prefixes []string) bool {
	line = bytes.TrimLeft(line, " \t")
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return bytes.HasPrefix(line, []byte(prefix)) })
}
