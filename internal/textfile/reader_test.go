package textfile_test

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/plenum-dispatch/plenum/internal/textfile"
)

func TestReaderKeepsDamageOnItsLine(t *testing.T) {
	tests := map[string]struct{ data, want string }{
		"Windows-1252":   {"a\r\n\xE9\r\nb", "a\r\n\xE9\r\nb"},
		"stray NUL":      {"{\x00\n{\"id\": \"next\"}\n", "{\x00\n{\"id\": \"next\"}\n"},
		"lone surrogate": {"\xFF\xFEa\x00\x00\xD8\n\x00b\x00", "a\xFF\nb"},
		"cut short":      {"\xFF\xFEa\x00\n\x00b", "a\n\xFF"},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			if got := stream(t, []byte(tt.data)); got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestReaderDeliversALineBeforeTheNextIsWritten(t *testing.T) {
	for name, line := range map[string]string{"UTF-8": "[{}]\n", "UTF-16": "\xFF\xFE[\x00{\x00}\x00]\x00\n\x00"} {
		t.Run(name, func(t *testing.T) {
			source := io.MultiReader(strings.NewReader(line), forbiddenReader{t})
			if got, err := bufio.NewReader(textfile.NewReader(source)).ReadString('\n'); err != nil || got != "[{}]\n" {
				t.Errorf("got %q, %v", got, err)
			}
		})
	}
}

type forbiddenReader struct{ t *testing.T }

func (r forbiddenReader) Read([]byte) (int, error) {
	r.t.Error("read past the first line")
	return 0, io.EOF
}

func TestReaderReportsAnErrorMetWhileDetecting(t *testing.T) {
	source := iotest.TimeoutReader(iotest.OneByteReader(strings.NewReader("abcdef")))
	if got, err := io.ReadAll(textfile.NewReader(source)); string(got) != "a" || !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("got %q, %v; want the first byte and then the error", got, err)
	}
}
