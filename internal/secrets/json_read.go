package secrets

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

var (
	jsonWord   = regexp.MustCompile(`^(?:true|false|NaN|-?Infinity)`)
	jsonNumber = regexp.MustCompile(`^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?`)
)

// parseJSON reads the JSON of Python's json module. No library would do: Airflow
// exports a variable whose value is NaN or Infinity as that bare word.
func parseJSON(text string) (node, error) {
	r := jsonReader{rest: text, line: 1}
	value, err := r.value(0)
	if r.skipSpace(); err == nil && r.rest != "" {
		return node{}, r.expected("nothing more")
	}
	return value, err
}

type jsonReader struct {
	rest string
	line int
}

func (r *jsonReader) value(depth int) (node, error) {
	switch {
	case depth > maxDepth:
		return node{}, r.expected(fmt.Sprintf("at most %d levels of nesting", maxDepth))
	case r.accept("{"):
		members, err := r.members("}", depth)
		return objectOf(members), err
	case r.accept("["):
		members, err := r.members("]", depth)
		return node{kind: listNode, members: members}, err
	case r.accept("null"):
		return node{}, nil
	case strings.HasPrefix(r.rest, `"`):
		text, err := r.quoted()
		return stringOf(text), err
	}
	if word := r.match(jsonWord); word != "" {
		return literalOf(word, word), nil
	}
	switch written := r.match(jsonNumber); {
	case written == "":
		return node{}, r.expected("a value")
	case strings.ContainsAny(written, ".eE"):
		number, _ := strconv.ParseFloat(written, 64) // Out of range is infinite, in Python too.
		return literalOf(written, floatLiteral(number)), nil
	default:
		return literalOf(written, written), nil
	}
}

// members reads the rest of an object or a list.
func (r *jsonReader) members(closing string, depth int) (members []member, err error) {
	for !r.accept(closing) {
		if len(members) > 0 && !r.accept(",") {
			return nil, r.expected("a comma or " + closing)
		}
		r.skipSpace()
		m := member{line: r.line}
		if closing == "}" {
			if m.name, err = r.quoted(); err != nil {
				return nil, err
			}
			if !r.accept(":") {
				return nil, r.expected("a colon")
			}
		}
		if m.value, err = r.value(depth + 1); err != nil {
			return nil, err
		}
		members = append(members, m)
	}
	return members, nil
}

func (r *jsonReader) quoted() (string, error) {
	if !strings.HasPrefix(r.rest, `"`) {
		return "", r.expected("a name in double quotes")
	}
	for i := 1; i < len(r.rest); i++ {
		switch r.rest[i] {
		case '\\':
			i++
		case '"':
			text, err := jsontext.AppendUnquote(nil, r.rest[:i+1])
			if err != nil {
				return "", r.expected("a string on one line, with valid escapes")
			}
			r.rest = r.rest[i+1:]
			return string(text), nil
		}
	}
	return "", r.expected("a closing quote")
}

// accept skips white space, and then token if that is next.
func (r *jsonReader) accept(token string) (found bool) {
	r.skipSpace()
	r.rest, found = strings.CutPrefix(r.rest, token)
	return found
}

func (r *jsonReader) match(pattern *regexp.Regexp) string {
	found := pattern.FindString(r.rest)
	r.rest = r.rest[len(found):]
	return found
}

func (r *jsonReader) skipSpace() {
	rest := strings.TrimLeft(r.rest, " \t\r\n")
	r.line += strings.Count(r.rest[:len(r.rest)-len(rest)], "\n")
	r.rest = rest
}

func (r *jsonReader) expected(what string) error {
	return fmt.Errorf("line %d is not valid JSON: expected %s", r.line, what)
}
