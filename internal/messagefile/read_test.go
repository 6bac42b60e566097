package messagefile

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/plenum-dispatch/plenum/events"
)

// describe gives each message as its line, and its object without spaces or the reason why it is bad.
func describe(t *testing.T, messages iter.Seq2[Message, error]) (described []string) {
	t.Helper()
	for message, err := range messages {
		if err != nil {
			t.Fatal(err)
		}
		text := strings.Join(strings.Fields(string(message.Object)), "")
		if message.Bad != nil {
			text = string(message.Bad.Reason)
		}
		described = append(described, fmt.Sprintf("%d %s", message.Line, text))
	}
	return described
}

func inUTF16(text string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		encoded = append(encoded, byte(unit), byte(unit>>8))
	}
	return string(encoded)
}

const a, b = `{"a":1}`, `{"b":2}`

var files = map[string]struct {
	text string
	want []string
}{
	"nothing":                      {"", nil},
	"blank lines":                  {"\n \n\t\r\n", nil},
	"an empty array":               {"[]", nil},
	"lines":                        {a + "\n" + b + "\n", []string{"1 " + a, "2 " + b}},
	"no last line break":           {a + "\n" + b, []string{"1 " + a, "2 " + b}},
	"CRLF and blank lines":         {"\r\n" + a + "\r\n\r\n" + b + "\r\n", []string{"2 " + a, "4 " + b}},
	"joined files with marks":      {"\ufeff" + a + "\n\ufeff" + b, []string{"1 " + a, "2 " + b}},
	"UTF-16":                       {inUTF16(a + "\r\n" + b), []string{"1 " + a, "2 " + b}},
	"an array on each line":        {"[" + a + "," + b + "]\n[" + a + "]", []string{"1 " + a, "1 " + b, "2 " + a}},
	"an indented object":           {"\n{\n \"a\": 1\n}\n", []string{"2 " + a}},
	"indented objects in a row":    {"{\n\"a\":1\n}\n" + a + "\n{\n\"b\":2}{\n\"a\":1}", []string{"1 " + a, "4 " + a, "5 " + b, "6 " + a}},
	"an indented array":            {"[\n " + a + ",\n " + b + "\n]\n", []string{"2 " + a, "3 " + b}},
	"an array opened on its first": {"[" + a + ",\n" + b + "]", []string{"1 " + a, "2 " + b}},
	"a bad line":                   {a + "\nnonsense\n" + b, []string{"1 " + a, "2 malformed", "3 " + b}},
	"a first line cut short":       {"{\"a\":\n" + a + "\n" + b, []string{"1 malformed", "2 " + a, "3 " + b}},
	"a lone line cut short":        {`{"a":`, []string{"1 malformed"}},
	"a later line cut short":       {a + "\n{\n" + b, []string{"1 " + a, "2 malformed", "3 " + b}},
	"half a line is not taken":     {a + " {\"b\n" + b, []string{"1 malformed", "2 " + b}},
	"nor half a document":          {"[\n" + a + ",\n{oops},\n" + b + "\n]", []string{"3 malformed"}},
	"a document cut short":         {"[\n" + a + ",\n" + b + "\n", []string{"3 malformed"}},
	"what is no object":            {"[1," + a + ",[]]\nnull", []string{"1 malformed", "1 " + a, "1 malformed", "2 malformed"}},
	"bytes that are not UTF-8":     {"{\"a\":\"\xe9\"}", []string{"1 {\"a\":\"\xe9\"}"}},
}

func TestRead(t *testing.T) {
	for name, file := range files {
		t.Run(name, func(t *testing.T) {
			if got := describe(t, Read(strings.NewReader(file.text))); !slices.Equal(got, file.want) {
				t.Errorf("got %q, want %q", got, file.want)
			}
		})
	}
}

func TestLimits(t *testing.T) {
	long := `{"a":"` + strings.Repeat("x", events.MaxMessageBytes) + `"}`
	for name, test := range map[string]struct {
		text  string
		limit int
		want  []string
	}{
		"a message":  {long + "\n" + b, maxTextBytes, []string{"1 too_large", "2 " + b}},
		"a line":     {a + "\n" + strings.Repeat("x", 200_000) + "\n" + b, 100, []string{"1 " + a, "2 too_large", "3 " + b}},
		"a document": {"[\n" + strings.Repeat(a+",\n", 100) + b + "\n]", 100, []string{"1 too_large"}},
	} {
		if got := describe(t, read(strings.NewReader(test.text), test.limit)); !slices.Equal(got, test.want) {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

// A read past the text fails here, where on a silent pipe it would wait.
func TestMessagesComeBeforeMoreIsRead(t *testing.T) {
	broken := errors.New("broken")
	for text, want := range map[string]int{
		a + "\n" + b + "\n":          2,
		"{\n\"a\": 1\n}\n":           1,
		"{\"a\": 1\n" + b + "\n":     2,
		a + "\n" + `{"half": "a li`:  1,
		"[\n" + a + ",\n" + b + "\n": 0,
	} {
		var got int
		var last error
		for _, last = range Read(io.MultiReader(strings.NewReader(text), iotest.ErrReader(broken))) {
			if last == nil {
				got++
			}
		}
		if got != want || !errors.Is(last, broken) {
			t.Errorf("%q: got %d messages and then %v, want %d and the reader's error", text, got, last, want)
		}
	}
}
