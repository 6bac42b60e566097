package ledger

import (
	"reflect"
	"testing"
)

func TestAnOutboxRowIsReadAsItWasStored(t *testing.T) {
	messages := []Message{{"plenum.out.run.a", []byte("[{\n 1 2\n}]")}, {"plenum.out.task._global", []byte("\n[]")}}
	// The stored format, which later releases must go on reading.
	stored := []byte("plenum.out.run.a 12\n\x0a\x24[{\n 1 2\n}]plenum.out.task._global 5\n\x03\x08\n[]")
	for _, packed := range [][]byte{stored, pack(messages)} {
		if got, err := unpack(packed); err != nil || !reflect.DeepEqual(got, messages) {
			t.Errorf("got %q, %v", got, err)
		}
	}
	for _, damaged := range []string{"a 3\n[]", "a -1\n", "a\n[]", "a 2\n[]"} {
		if got, err := unpack([]byte(damaged)); err == nil {
			t.Errorf("%q was read as %q", damaged, got)
		}
	}
}
