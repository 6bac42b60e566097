package table

import (
	"cmp"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// Safe escapes whatever a terminal would obey or hide: control characters, line
// breaks, marks of direction, and bytes that are not UTF-8.
func Safe(text string) string {
	var safe strings.Builder
	for len(text) > 0 {
		character, size := utf8.DecodeRuneInString(text)
		if invalid := character == utf8.RuneError && size == 1; invalid || !strconv.IsGraphic(character) {
			safe.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		} else {
			safe.WriteRune(character)
		}
		text = text[size:]
	}
	return safe.String()
}

// cells leaves no cell empty, since the next would seem to be in its column.
func cells(values []any) []string {
	row := make([]string, len(values))
	for i, value := range values {
		row[i] = cmp.Or(Safe(cell(value)), "-")
	}
	return row
}

func cell(value any) string {
	switch reflected := reflect.ValueOf(value); reflected.Kind() {
	case reflect.Invalid:
		return ""
	case reflect.Pointer:
		if reflected.IsNil() {
			return ""
		}
		return cell(reflected.Elem().Interface())
	case reflect.Slice:
		elements := make([]string, reflected.Len())
		for i := range elements {
			elements[i] = cell(reflected.Index(i).Interface())
		}
		return strings.Join(elements, ", ")
	}
	if moment, isTime := value.(time.Time); isTime {
		return moment.UTC().Format(time.RFC3339)
	}
	return fmt.Sprint(value)
}
