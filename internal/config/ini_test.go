package config

import (
	"fmt"
	"maps"
	"strings"
	"testing"
)

// flatten returns the file's values by "header/key".
func flatten(file *iniFile) map[string]string {
	values := map[string]string{}
	for header, section := range file.sections {
		for key, value := range section.values {
			values[header+"/"+key] = value.text
		}
	}
	return values
}

type values = map[string]string

var iniCases = map[string]struct {
	text     string
	want     values
	problems []string
}{
	"empty":                    {text: "\n\n"},
	"both delimiters":          {text: "[s]\na = 1\nb: 2\nc=x:y\nd:x=y", want: values{"s/a": "1", "s/b": "2", "s/c": "x:y", "s/d": "x=y"}},
	"no inline comments":       {text: "[s]\n# c\n; c\na = 1 # 2 ; 3", want: values{"s/a": "1 # 2 ; 3"}},
	"case is kept":             {text: "[S]\nKey = 1\nkey = 2", want: values{"S/Key": "1", "S/key": "2"}},
	"text after a header":      {text: "[a=s] # c\nk =", want: values{"a=s/k": ""}},
	"continuation":             {text: "[s]\na = 1\n  2\n\n  # c\n\t[3]\n\n\nb = 4", want: values{"s/a": "1\n2\n\n[3]", "s/b": "4"}},
	"value on the next line":   {text: "[s]\na =\n  1", want: values{"s/a": "\n1"}},
	"all indented alike":       {text: "  [s]\n  a = 1\n  b = 2\n   3", want: values{"s/a": "1", "s/b": "2\n3"}},
	"bracket in the margin":    {text: "[s]\na = [{\n  1\n}]\nb =\n [\n]", want: values{"s/a": "[{\n1\n}]", "s/b": "\n[\n]"}},
	"DEFAULT may come twice":   {text: "[DEFAULT]\na = 1\n[DEFAULT]\nb = 2", want: values{"DEFAULT/a": "1", "DEFAULT/b": "2"}},
	"lone percent is not read": {text: "[s]\na = 5%", want: values{"s/a": "5%"}},
	"bracket closing nothing":  {text: "[s]\na = 1\n]", want: values{"s/a": "1"}, problems: []string{"f:3: the line is neither"}},
	"no section":               {text: "a = 1\nb = 2\n[s]\nc = 3", want: values{"s/c": "3"}, problems: []string{"f:1: a key comes before any section"}},
	"unclosed header": {
		text: "[s]\na = 1\n[t\na = 2", want: values{"s/a": "1"},
		problems: []string{"f:3: a section header lacks its closing bracket"},
	},
	"every mistake at once": {
		text: "[s]\na = 1\n" + secret + "\n= 2\na = 3\n  4\n[s]\nb = 5", want: values{"s/a": "1", "s/b": "5"},
		problems: []string{
			"f:3: the line is neither…indent it",
			"f:4: the line is neither",
			"f:5: [s] a is already set on line 2",
			"f:7: the section [s] is already on line 1",
		},
	},
}

func TestParseINI(t *testing.T) {
	for name, tt := range iniCases {
		t.Run(name, func(t *testing.T) {
			file := parseINI("f", tt.text)
			checkProblems(t, file.problems, tt.problems...)
			if got := flatten(file); !maps.Equal(got, tt.want) {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestParseINIGivesUpOnAnotherKindOfFile(t *testing.T) {
	problems := parseINI("f", strings.Repeat("prose\n", 10_000)).problems
	checkProblems(t, problems[maxSyntaxProblems:], "too many mistakes")
}

func TestInterpolate(t *testing.T) {
	file := parseINI("f", "[DEFAULT]\nroot = /r\n[s]\ndir = %(root)s/100%%\nloop = %(loop)s\n[t]\nother = 1")
	tests := map[string]struct{ text, want, wantErr string }{
		"doubled":           {text: "%%(a)s %%%%", want: "%(a)s %%"},
		"nested references": {text: "%(dir)s/x", want: "/r/100%/x"},
		"lone":              {text: secret + "%41", wantErr: "lone %…write %%"},
		"at the end":        {text: "5%", wantErr: "lone %"},
		"other conversion":  {text: "%(dir)d", wantErr: "lone %"},
		"unknown key":       {text: "%(" + secret + ")s", wantErr: "names no key"},
		"another section":   {text: "%(other)s", wantErr: "names no key"},
		"loop":              {text: "%(loop)s", wantErr: "never end"},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			got, err := file.interpolate("s", tt.text)
			checkError(t, err, tt.wantErr)
			if got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func FuzzParseINI(f *testing.F) {
	for _, tt := range iniCases {
		f.Add(tt.text)
	}
	f.Add("[s]\na = %(b)s%(b)s\nb = %(a)s%%")
	f.Fuzz(func(t *testing.T, text string) {
		file, lines := parseINI("f", text), strings.Split(text, "\n")
		var rewritten strings.Builder
		for header, section := range file.sections {
			fmt.Fprintf(&rewritten, "[%s]\n", header)
			for key, value := range section.values {
				if !strings.HasPrefix(strings.TrimSpace(lines[value.line-1]), key) {
					t.Errorf("%q is not on line %d", key, value.line)
				}
				escaped := strings.ReplaceAll(value.text, "%", "%%")
				if got, err := file.interpolate(header, escaped); err != nil || got != value.text {
					t.Errorf("%q interpolates to %q, %v", escaped, got, err)
				}
				_, _ = file.interpolate(header, value.text) // It must end, whatever refers to what.
				fmt.Fprintf(&rewritten, "%s=%s\n", key, strings.ReplaceAll(value.text, "\n", "\n "))
			}
		}
		again := parseINI("f", rewritten.String())
		if len(again.problems) > 0 || len(again.sections) != len(file.sections) {
			t.Fatalf("%q reads back with %q", rewritten.String(), again.problems)
		}
		for header, section := range file.sections {
			if !maps.EqualFunc(section.values, again.sections[header].values, func(a, b iniValue) bool { return a.text == b.text }) {
				t.Errorf("%q reads back as %q", flatten(file), flatten(again))
			}
		}
	})
}
