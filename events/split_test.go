package events

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

func arrayOf(count int, element string) string {
	return "[" + strings.Join(slices.Repeat([]string{element}, count), ",") + "]"
}

func TestSplit(t *testing.T) {
	for name, test := range map[string]struct {
		body string
		want []string
	}{
		"one object":             {" {\"a\": [1, 2]}\r\n", []string{`{"a": [1, 2]}`}},
		"an array":               {`[ {"a": [1, 2]} , {"b": {}} ]`, []string{`{"a": [1, 2]}`, `{"b": {}}`}},
		"an empty array":         {`[ ]`, nil},
		"a byte-order mark":      {"\ufeff[{}]", []string{`{}`}},
		"a trailing comma":       {`[{},]`, []string{`{}`}},
		"punctuation in strings": {`["],{", "\"]", "\\", 1]`, []string{`"],{"`, `"\"]"`, `"\\"`, `1`}},
		"nothing":                {``, []string{``}},
		"not JSON":               {`hello, world`, []string{`hello, world`}},
		"a full batch":           {arrayOf(MaxBatch, `{}`), slices.Repeat([]string{`{}`}, MaxBatch)},
	} {
		t.Run(name, func(t *testing.T) {
			got, rejection := Split([]byte(test.body))
			if rejection != nil || !slices.EqualFunc(got, test.want, func(a []byte, b string) bool { return string(a) == b }) {
				t.Errorf("got %q and rejection %v, want %q", got, rejection, test.want)
			}
		})
	}
}

func TestSplitRejects(t *testing.T) {
	for name, test := range map[string]struct{ body, want string }{
		"one too many":       {arrayOf(MaxBatch+1, `{}`), "too_large: the array has more than 1000 elements"},
		"an open array":      {`[{}, {}`, "malformed: the message is not JSON: its array is never closed"},
		"an open string":     {`[{"a]`, "malformed: the message is not JSON: its array is never closed"},
		"two arrays":         {`[{}][{}]`, "malformed: the message is not JSON: its array ends at byte 4 of 8"},
		"closed by a brace":  {`[{}}`, "malformed: the message is not JSON: a brace closes its array, at byte 4"},
		"one brace too many": {`[{}},{}]`, "malformed: the message is not JSON: a brace closes its array, at byte 4"},
	} {
		t.Run(name, func(t *testing.T) {
			_, rejection := Split([]byte(test.body))
			wantRejection(t, rejection, test.want)
		})
	}
}

func TestOneBadElementSparesTheOthers(t *testing.T) {
	good := taskWith(``)
	for _, bad := range []string{`null`, `7`, `[]`, `{"payload": NaN}`, "{\"id\": \"\xff\x00\"}", `{"a" 1}`, nested(20_000)} {
		elements, rejection := Split([]byte("[" + good + "," + bad + "," + good + "]"))
		if rejection != nil || len(elements) != 3 {
			t.Fatalf("%.20q: got %d elements and rejection %v", bad, len(elements), rejection)
		}
		for i, element := range elements {
			if _, rejection := ParseTask(element); (rejection != nil) != (i == 1) {
				t.Errorf("%.20q: element %d has rejection %v", bad, i, rejection)
			}
		}
	}
}

func FuzzSplit(f *testing.F) {
	for _, seed := range []string{`[]`, `{}`, `[{"a":[1,{}]}, "\\\"],", null]`, `[1,,2}`, "\ufeff[\"\xff\"]"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		got, rejection := Split(body)
		if len(got) > MaxBatch || rejection != nil && got != nil {
			t.Fatalf("got %d elements and rejection %v", len(got), rejection)
		}
		var want []json.RawMessage
		if json.Unmarshal(body, &want) != nil || want == nil || len(want) > MaxBatch {
			return
		}
		if rejection != nil || !slices.EqualFunc(got, want, func(a []byte, b json.RawMessage) bool { return bytes.Equal(a, b) }) {
			t.Errorf("got %q and rejection %v, want %q", got, rejection, want)
		}
	})
}
