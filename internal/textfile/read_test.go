package textfile_test

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/textfile"
)

func TestRead(t *testing.T) {
	tests := map[string]struct {
		data    string
		limit   int64
		want    string
		wantErr string
	}{
		"decodes":          {data: "\uFEFFa\r\n", limit: 100, want: "a\n"},
		"at the limit":     {data: "abc", limit: 3, want: "abc"},
		"largest limit":    {data: "abc", limit: math.MaxInt64, want: "abc"},
		"past the limit":   {data: "abcd", limit: 3, wantErr: "file.txt: is too large: the limit is 3 bytes"},
		"past a round one": {data: strings.Repeat("a", 1<<20+1), limit: 1 << 20, wantErr: "the limit is 1 MiB"},
		"not UTF-8":        {data: "a\n\xE9", limit: 100, wantErr: "file.txt: line 2 is not valid UTF-8"},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "file.txt")
			if err := os.WriteFile(path, []byte(tt.data), 0o600); err != nil {
				t.Fatal(err)
			}
			got, err := textfile.Read(path, tt.limit)
			if string(got) != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
			checkError(t, err, tt.wantErr)
		})
	}
}

func TestReadWhatIsNoFile(t *testing.T) {
	directory := t.TempDir()
	_, err := textfile.Read(directory, 1)
	checkError(t, err, directory+": is a directory")

	missing := filepath.Join(directory, "missing")
	_, err = textfile.Read(missing, 1)
	if !errors.Is(err, fs.ErrNotExist) || strings.Count(err.Error(), missing) != 1 {
		t.Errorf("got %v, want a missing file, named once", err)
	}
}

func TestReadRefusesAPipeWithoutWaitingForItsEnd(t *testing.T) {
	output, input, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = input.Close(), output.Close() })
	if _, err := input.WriteString("more than the limit"); err != nil {
		t.Fatal(err)
	}
	_, err = textfile.Read(fmt.Sprintf("/dev/fd/%d", output.Fd()), 4)
	checkError(t, err, "is too large")
}
