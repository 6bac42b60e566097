package config

import (
	"slices"
	"strings"
	"testing"
)

var wordCases = map[string]struct {
	command string
	want    []string
	wantErr string
}{
	"blank":              {command: " \t\n"},
	"plain":              {command: " cat  /run/a\nb ", want: []string{"cat", "/run/a", "b"}},
	"single quotes":      {command: `sh -c 'a "b" \c'`, want: []string{"sh", "-c", `a "b" \c`}},
	"double quotes":      {command: `"a 'b' \" \\ \$ \n"`, want: []string{`a 'b' " \ \$ \n`}},
	"backslashes":        {command: `a\ b \'c`, want: []string{"a b", "'c"}},
	"adjacent parts":     {command: `a'b c'"d"e`, want: []string{"ab cde"}},
	"empty words":        {command: `'' a ""`, want: []string{"", "a", ""}},
	"nothing of a shell": {command: `a|b $C * #d é`, want: []string{"a|b", "$C", "*", "#d", "é"}},
	"open quote":         {command: `echo '` + secret, wantErr: "never closed"},
	"trailing backslash": {command: `echo \`, wantErr: "ends in a backslash"},
}

func TestSplitWords(t *testing.T) {
	for name, tt := range wordCases {
		t.Run(name, func(t *testing.T) {
			got, err := splitWords(tt.command)
			checkError(t, err, tt.wantErr)
			if !slices.Equal(got, tt.want) {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func FuzzSplitWords(f *testing.F) {
	for _, tt := range wordCases {
		f.Add(tt.command)
	}
	inDoubleQuotes := strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	f.Fuzz(func(t *testing.T, text string) {
		quoted := `'` + strings.ReplaceAll(text, `'`, `'\''`) + `' "` + inDoubleQuotes.Replace(text) + `"`
		if got, err := splitWords(quoted); err != nil || !slices.Equal(got, []string{text, text}) {
			t.Errorf("%q splits into %q, %v", quoted, got, err)
		}

		words, err := splitWords(text)
		if err != nil {
			return
		}
		if twice, err := splitWords(text + " " + text); err != nil || !slices.Equal(twice, slices.Concat(words, words)) {
			t.Errorf("%q splits into %q, but twice over into %q, %v", text, words, twice, err)
		}
	})
}
