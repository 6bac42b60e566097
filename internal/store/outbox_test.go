package store

import (
	"reflect"
	"testing"

	"github.com/klauspost/compress/s2"
)

func TestAPostingIsReadAsItWasStored(t *testing.T) {
	messages := []Message{{"plenum.out.run.a", []byte("[{\n 1 2\n}]")}, {"plenum.out.task._global", []byte("\n[]")}}
	// The stored format, which later releases must go on reading.
	stored := s2.Encode(nil, []byte("plenum.out.run.a 10\n[{\n 1 2\n}]plenum.out.task._global 3\n\n[]"))
	for _, packed := range [][]byte{stored, pack(messages)} {
		if got, err := unpack(packed); err != nil || !reflect.DeepEqual(got, messages) {
			t.Errorf("got %q, %v", got, err)
		}
	}
	for _, damaged := range []string{"a 3\n[]", "a -1\n", "a\n[]"} {
		if got, err := unpack(s2.Encode(nil, []byte(damaged))); err == nil {
			t.Errorf("%q was read as %q", damaged, got)
		}
	}
}
