package table

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"
)

type pool struct {
	Name  string   `json:"name"`
	Slots *int     `json:"slots"`
	Tags  []string `json:"tags"`
}

var pools = Of[pool]{Empty: "No pools.", Header: []string{"name", "slots", "tags"}, Row: func(p pool) []any { return []any{p.Name, p.Slots, p.Tags} }}

func written(t *testing.T, format Format, items ...pool) string {
	t.Helper()
	var out strings.Builder
	if err := pools.Write(&out, format, Items(items...)); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestFormats(t *testing.T) {
	items := []pool{{"倉庫倉", new(8), []string{"a", "b"}}, {"a\tb", nil, nil}}
	for format, want := range map[Format]struct{ empty, full string }{
		Aligned: {"No pools.\n", "NAME    SLOTS  TAGS\n倉庫倉  8      a, b\na\\tb    -      -\n"},
		Plain:   {"name\tslots\ttags\n", "name\tslots\ttags\n倉庫倉\t8\ta, b\na\\tb\t-\t-\n"},
		YAML:    {"[]\n", "- name: \"倉庫倉\"\n  slots: 8\n  tags:\n    - a\n    - b\n- name: \"a\\tb\"\n  slots: null\n  tags: null\n"},
	} {
		if got := written(t, format); got != want.empty {
			t.Errorf("an empty %s is %q, want %q", format, got, want.empty)
		}
		if got := written(t, format, items...); got != want.full {
			t.Errorf("%s:\n%s\nwant:\n%s", format, got, want.full)
		}
	}
	if got := written(t, JSON); got != "[]\n" {
		t.Errorf("an empty list is %q in JSON", got)
	}
}

func TestDataReadsBack(t *testing.T) {
	var items []pool
	for _, name := range []string{"", "plain words", "end ", "null", "true", "1e3", "12:30", " a\n  b\n", "\x1b[2J\x7f", "😀", "<a> & #b", "- x: y"} {
		items = append(items, pool{name, new(-1), []string{}})
	}
	for format, unmarshal := range map[Format]func([]byte, any) error{JSON: json.Unmarshal, YAML: yaml.Unmarshal} {
		var got []pool
		if err := unmarshal([]byte(written(t, format, items...)), &got); err != nil || !reflect.DeepEqual(got, items) {
			t.Errorf("%s reads back as %v, %v", format, got, err)
		}
	}
	if got := written(t, YAML, pool{Name: "no"}); !strings.Contains(got, `"no"`) {
		t.Errorf("Python would read a boolean in %q", got)
	}
}

func TestLongListsStreamAndFailVisibly(t *testing.T) {
	broken := errors.New("broken")
	for _, format := range Formats {
		var out strings.Builder
		err := pools.Write(&out, format, func(yield func(pool, error) bool) {
			for range 2 * pageRows {
				yield(pool{Name: "default_pool"}, nil)
			}
			if out.Len() == 0 {
				t.Errorf("%s holds the whole list", format)
			}
			yield(pool{}, broken)
		})
		if !errors.Is(err, broken) || json.Valid([]byte(out.String())) {
			t.Errorf("%s: a list that broke off passes for a whole one (%v)", format, err)
		}
	}
}

func TestCells(t *testing.T) {
	moment := time.Date(2026, 1, 2, 4, 0, 0, 5, time.FixedZone("", 3600))
	got := cells([]any{nil, &moment, "é \\ \"", "\x1b[31m\n", "a\u202eb\u009b", "\xff\ufffd"})
	want := []string{"-", "2026-01-02T03:00:00Z", `é \ "`, `\x1b[31m\n`, `a\u202eb\u009b`, `\xff` + "\ufffd"}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
