package messagefile

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func FuzzRead(f *testing.F) {
	for _, file := range files {
		f.Add(file.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		line := 1
		for message, err := range Read(strings.NewReader(text)) {
			switch {
			case err != nil:
				t.Fatalf("content made an error, and not a bad line: %v", err)
			case message.Line < line || message.Line > 1+strings.Count(text, "\n"):
				t.Fatalf("line %d comes after line %d", message.Line, line)
			case message.Bad != nil && (message.Object != nil || message.Fault() == nil):
				t.Fatalf("line %d is bad, but has an object or no fault", message.Line)
			case message.Bad == nil && (!json.Valid(message.Object) || message.Object[0] != '{'):
				t.Fatalf("%q would spoil the batch that it is sent in", message.Object)
			}
			line = message.Line
		}

		whole := describe(t, Read(strings.NewReader(text)))
		if dripped := describe(t, Read(iotest.OneByteReader(strings.NewReader(text)))); !slices.Equal(whole, dripped) {
			t.Fatalf("a file gives %q, and a slow pipe %q", whole, dripped)
		}
	})
}
