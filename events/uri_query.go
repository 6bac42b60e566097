package events

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// sortedQuery sorts a query's pairs, and drops those that have no value.
func sortedQuery(query string) string {
	var pairs [][2]string
	for pair := range strings.SplitSeq(query, "&") {
		if key, value, _ := strings.Cut(pair, "="); value != "" {
			pairs = append(pairs, [2]string{unescape(key), unescape(value)})
		}
	}
	slices.SortFunc(pairs, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	encoded := make([]string, len(pairs))
	for i, pair := range pairs {
		encoded[i] = url.QueryEscape(pair[0]) + "=" + url.QueryEscape(pair[1])
	}
	return strings.Join(encoded, "&")
}

// unescape is url.QueryUnescape, except that a % which starts no escape stays.
func unescape(text string) string {
	text = strings.ReplaceAll(text, "+", " ")
	plain := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		if text[i] == '%' && i+2 < len(text) {
			if code, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				plain = append(plain, byte(code))
				i += 2
				continue
			}
		}
		plain = append(plain, text[i])
	}
	return replaceInvalid(plain)
}

// replaceInvalid decodes as Python does: a character that is cut short becomes
// one U+FFFD, where Go would give one for each of its bytes.
func replaceInvalid(data []byte) string {
	var text strings.Builder
	for len(data) > 0 {
		character, size := utf8.DecodeRune(data)
		for size < len(data) && !utf8.FullRune(data[:size+1]) {
			size++
		}
		text.WriteRune(character)
		data = data[size:]
	}
	return text.String()
}
