package secrets

import (
	"fmt"
	"strings"
	"unicode/utf16"
)

// inlineJSON returns what Python's json.dumps does. Matching it to the byte
// gives a task the same text from Plenum as from Airflow.
func (n node) inlineJSON() string { return string(n.appendJSON(nil, "")) }

// indentedJSON returns what json.dumps does with indent=2.
func (n node) indentedJSON() string { return string(n.appendJSON(nil, "\n")) }

// appendJSON takes the line break and indentation of the node's own line, or
// nothing to write all on one line.
func (n node) appendJSON(out []byte, margin string) []byte {
	switch n.kind {
	case nullNode:
		return append(out, "null"...)
	case stringNode:
		return appendQuoted(out, n.text)
	case literalNode:
		return append(out, n.literal...)
	case listNode:
		return append(n.appendMembers(append(out, '['), margin), ']')
	default:
		return append(n.appendMembers(append(out, '{'), margin), '}')
	}
}

func (n node) appendMembers(out []byte, margin string) []byte {
	if len(n.members) == 0 {
		return out
	}
	inner, separator := "", ", "
	if margin != "" {
		inner, separator = margin+"  ", ","
	}
	for i, m := range n.members {
		if i > 0 {
			out = append(out, separator...)
		}
		out = append(out, inner...)
		if n.kind == objectNode {
			out = append(appendQuoted(out, m.name), ": "...)
		}
		out = m.value.appendJSON(out, inner)
	}
	return append(out, margin...)
}

// appendQuoted escapes all but printable ASCII.
func appendQuoted(out []byte, text string) []byte {
	const special, escapes = "\"\\\b\f\n\r\t", `"\bfnrt`
	out = append(out, '"')
	for _, r := range text {
		switch i := strings.IndexRune(special, r); {
		case i >= 0:
			out = append(out, '\\', escapes[i])
		case ' ' <= r && r <= '~':
			out = append(out, byte(r))
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				out = fmt.Appendf(out, `\u%04x`, unit)
			}
		}
	}
	return append(out, '"')
}
