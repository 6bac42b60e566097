package events

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"
)

func marshal(t *testing.T, value any) []byte {
	t.Helper()
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false) // It would rewrite a payload.
	if err := encoder.Encode(value); err != nil {
		t.Fatal(err)
	}
	return bytes.TrimSpace(text.Bytes())
}

// compacted is a payload as encoding/json writes it.
func compacted(t *testing.T, payload json.RawMessage) json.RawMessage {
	t.Helper()
	if payload == nil {
		return nil
	}
	return marshal(t, payload)
}

// stringOfSize is a JSON string of so many bytes, with its quotes.
func stringOfSize(size int) string { return `"` + strings.Repeat("x", size-2) + `"` }

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func wantParsed[Message any](t *testing.T, parse func([]byte) (Message, *Rejection), object []byte, want Message) {
	t.Helper()
	got, rejection := parse(object)
	if rejection != nil {
		t.Fatalf("%.300s is rejected: %v", object, rejection)
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got  %.600s\nwant %.600s", marshal(t, got), marshal(t, want))
	}
}

// wantRejection takes the start of the rejection's text: its reason, then its message.
func wantRejection(t *testing.T, got *Rejection, want string) {
	t.Helper()
	if got == nil || !strings.HasPrefix(got.Error(), want) {
		t.Fatalf("got rejection %v, want %s", got, want)
	}
	if strings.Contains(got.Message, "hunter2") {
		t.Errorf("%q quotes what may be a credential", got.Message)
	}
	wantStorable(t, got.Message)
}

// wantStorable checks texts that go into the ledger, whose columns refuse NUL
// and whatever is not UTF-8.
func wantStorable(t *testing.T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !utf8.ValidString(text) || strings.ContainsRune(text, 0) || utf8.RuneCountInString(text) > maxAssetLength {
			t.Errorf("the ledger cannot store %.300q", text)
		}
	}
}
