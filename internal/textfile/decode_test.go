package textfile_test

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/plenum-dispatch/plenum/internal/textfile"
)

var (
	markedEncodings = map[string]encoding.Encoding{
		"UTF-8 with a mark":    unicode.UTF8BOM,
		"UTF-16LE with a mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with a mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE with a mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE with a mark": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	}
	unmarkedEncodings = map[string]encoding.Encoding{
		"UTF-8":    unicode.UTF8,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		"UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	}
)

func encode(t *testing.T, to encoding.Encoding, text string) []byte {
	t.Helper()
	data, err := to.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func stream(t *testing.T, data []byte) string {
	t.Helper()
	text, err := io.ReadAll(textfile.NewReader(iotest.OneByteReader(bytes.NewReader(data))))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	texts := []string{"", "x", "[]", "#中文\nname: café 🚀 \uFFFD\n", strings.Repeat("{\"é\":\"🚀\"}\n", 2000)}
	for _, encodings := range []map[string]encoding.Encoding{markedEncodings, unmarkedEncodings} {
		for name, saved := range encodings {
			t.Run(name, func(t *testing.T) {
				for _, want := range texts {
					windows := strings.ReplaceAll(want, "\n", "\r\n")
					data := encode(t, saved, windows)
					if got, err := textfile.Decode(data); err != nil || string(got) != want {
						t.Errorf("Decode = %.40q, %v; want %.40q", got, err, want)
					}
					if got := stream(t, data); got != windows {
						t.Errorf("NewReader gives %.40q, want %.40q", got, windows)
					}
				}
			})
		}
	}
}

var decodeCases = map[string]struct {
	data     string
	prefixes []string
	want     string
	wantErr  string
}{
	"mixed line endings":      {data: "a\r\nb\rc\n\r\r\n", want: "a\nb\nc\n\n\n"},
	"two marks":               {data: "\uFEFF\uFEFFa", want: "a"},
	"Windows-1252":            {data: "a\r\nb\rsecret\xE9\n", wantErr: "line 3 is not valid UTF-8: the file is probably in Windows-1252"},
	"comment, none declared":  {data: "# Andr\xE9\n", wantErr: "line 1 is not valid UTF-8"},
	"comments":                {data: "# Andr\xE9\na\n \t; \x93", prefixes: []string{"#", ";"}, want: "# Andr\uFFFD\na\n \t; \uFFFD"},
	"value after a comment":   {data: "# \xE9\nsecret # \xE9\n", prefixes: []string{"#"}, wantErr: "line 2 is not valid UTF-8"},
	"binary":                  {data: "PK\x03\x04\x00\x00", wantErr: "line 1 has a NUL byte"},
	"stray NUL is not UTF-16": {data: "a\x00 and then some more text", wantErr: "line 1 has a NUL byte"},
	"UTF-16 appended":         {data: "first\nb\x00\n\x00", wantErr: "line 2 has a NUL byte"},
	"UTF-16 cut short":        {data: "\xFF\xFEa\x00\n\x00b", wantErr: "line 2 is not valid UTF-16"},
	"lone surrogate":          {data: "\xFF\xFE\x00\xD8a\x00", wantErr: "line 1 is not valid UTF-16"},
	"half a pair at the end":  {data: "\xFF\xFEa\x00\x00\xD8", wantErr: "line 1 is not valid UTF-16"},
	"beyond Unicode":          {data: "\x00\x00\xFE\xFF\xFF\x00\x00\x00", wantErr: "line 1 is not valid UTF-32"},
}

func TestDecodeCommented(t *testing.T) {
	for name, tt := range decodeCases {
		t.Run(name, func(t *testing.T) {
			got, err := textfile.DecodeCommented([]byte(tt.data), tt.prefixes...)
			if string(got) != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
			checkError(t, err, tt.wantErr)
		})
	}
}

func checkError(t *testing.T, err error, want string) {
	t.Helper()
	switch {
	case err == nil && want == "":
	case err == nil || want == "" || !strings.Contains(err.Error(), want):
		t.Errorf("got error %v, want %q", err, want)
	case strings.Contains(err.Error(), "secret"):
		t.Errorf("error %q quotes the file", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, tt := range decodeCases {
		f.Add([]byte(tt.data))
	}
	lineEndings := strings.NewReplacer("\r\n", "\n", "\r", "\n")
	f.Fuzz(func(t *testing.T, data []byte) {
		if mended, err := textfile.DecodeCommented(data, "#"); err == nil && !utf8.Valid(mended) {
			t.Errorf("%q is not UTF-8", mended)
		}
		text, err := textfile.Decode(data)
		if err != nil {
			return
		}
		if !utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00") || bytes.HasPrefix(text, []byte("\uFEFF")) {
			t.Fatalf("%q is not clean", text)
		}
		if streamed := lineEndings.Replace(strings.TrimLeft(stream(t, data), "\uFEFF")); streamed != string(text) {
			t.Errorf("NewReader gives %q, Decode %q", streamed, text)
		}
		for name, saved := range markedEncodings {
			if again, err := textfile.Decode(encode(t, saved, string(text))); err != nil || !bytes.Equal(again, text) {
				t.Errorf("%q saved as %s reads back as %q, %v", text, name, again, err)
			}
		}
	})
}
