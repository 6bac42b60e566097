package textfile

import "bytes"

const (
	byteOrderMark = "\uFEFF"

	// longestMark is how many bytes tell one byte-order mark from another.
	longestMark = 4

	// sampleLength is how much of a file decides its encoding when it has no mark.
	sampleLength = 4096
)

// candidates has UTF-32 first, since its little-endian mark begins with UTF-16's.
var candidates = []struct {
	encoding encoding
	mark     string
}{
	{encoding{width: 4}, "\xFF\xFE\x00\x00"},
	{encoding{width: 4, bigEndian: true}, "\x00\x00\xFE\xFF"},
	{encoding{width: 2}, "\xFF\xFE"},
	{encoding{width: 2, bigEndian: true}, "\xFE\xFF"},
	{utf8Encoding, byteOrderMark},
}

// detect returns the encoding of the file that begins with head, and the length
// of its byte-order mark.
func detect(head []byte) (source encoding, markLength int) {
	for _, candidate := range candidates {
		if bytes.HasPrefix(head, []byte(candidate.mark)) {
			return candidate.encoding, len(candidate.mark)
		}
	}
	if mayBeWide(head) {
		for _, candidate := range candidates {
			if candidate.encoding.fits(head[:min(len(head), sampleLength)]) {
				return candidate.encoding, 0
			}
		}
	}
	return utf8Encoding, 0
}

// mayBeWide reports whether the file could be UTF-16 or UTF-32 without a mark.
// Every format read here begins with an ASCII character, which those pad with NUL.
func mayBeWide(head []byte) bool {
	return len(head) >= 2 && (head[0] == 0 || head[1] == 0)
}

// fits reports whether sample, read in this encoding, begins with ASCII and has
// a good share of it. The share keeps a stray NUL from passing for UTF-16.
func (e encoding) fits(sample []byte) bool {
	isASCII := func(unit uint32) bool { return 0 < unit && unit < 0x80 }
	units, ascii := len(sample)/e.width, 0
	for i := range units {
		if isASCII(e.unit(sample[i*e.width:])) {
			ascii++
		}
	}
	return units > 0 && isASCII(e.unit(sample)) && ascii*4 > units
}
