package encode

import (
	"reflect"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

// filled sets every field, so that one added to a type cannot be left out here.
func filled[T any](text string) (value T) {
	var count int64
	var fill func(reflect.Value)
	fill = func(field reflect.Value) {
		count++
		switch field.Kind() {
		case reflect.Struct:
			for _, member := range field.Fields() {
				fill(member)
			}
		case reflect.String:
			field.SetString(text + string(rune('a'+count)))
		case reflect.Int:
			field.SetInt(-count)
		default:
			field.SetBytes([]byte(`{"a":[1]}`))
		}
	}
	fill(reflect.ValueOf(&value).Elem())
	return value
}

func TestWorkIsEncodedAsItsTagsSay(t *testing.T) {
	const awkward = "\"\\ <é\u2028\n\xff"
	for _, outcome := range []events.Outcome{{}, filled[events.Outcome](""), filled[events.Outcome](awkward)} {
		if got, want := string(AppendOutcome(nil, &outcome)), string(JSON(&outcome)); got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
	for _, tasks := range [][]events.Dispatch{nil, {{}}, {filled[events.Dispatch](""), filled[events.Dispatch](awkward)}} {
		reply := events.Exchanged{Sequence: 7, Stop: []string{"x"}, Tasks: tasks}
		if got, want := string(AppendReply(nil, reply)), string(JSON(&reply)); got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}
