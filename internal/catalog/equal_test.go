package catalog

import (
	"cmp"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// A draft drops a write that equal cannot see, so a field left out of it could never change.
func TestEqualReadsEveryField(t *testing.T) {
	for _, kind := range kinds {
		if ignored := kind.(testedKind).fieldsThatEqualIgnores(); len(ignored) > 0 {
			t.Errorf("equal of %s ignores %v", kind.changeKind(), ignored)
		}
	}
}

func (k *kind[T]) fieldsThatEqualIgnores() (ignored []string) {
	for field := range reflect.TypeFor[T]().Fields() {
		var zero, item T
		switch value := reflect.ValueOf(&item).Elem().FieldByIndex(field.Index); value.Kind() {
		case reflect.String:
			value.SetString("x")
		case reflect.Bool:
			value.SetBool(true)
		case reflect.Pointer:
			value.Set(reflect.New(field.Type.Elem()))
		case reflect.Slice:
			value.Set(reflect.MakeSlice(field.Type, 1, 1))
		case reflect.Struct:
			value.Set(reflect.ValueOf(time.Unix(1, 0)))
		default:
			value.Set(reflect.ValueOf(1).Convert(field.Type))
		}
		if k.equal(zero, item) || !k.equal(item, item) {
			ignored = append(ignored, field.Name)
		}
	}
	return ignored
}

func TestBindingsCompareAsTheirKeysDo(t *testing.T) {
	var all []access.Binding
	for _, text := range []string{"", "a", "a b", "a!", `a"`, `a\`, "a#", "aA", "é", "\u00a0"} {
		team := events.Team(text)
		all = slices.Concat(all, []access.Binding{
			{Role: text}, {User: text}, {Team: team}, {Token: text}, {DagID: text}, {DagTag: text}, {DagTeam: team},
		})
	}
	for _, a := range all {
		for _, b := range all {
			if got, want := bindings.compare(a, b), cmp.Compare(a.Key(), b.Key()); got != want {
				t.Fatalf("%s and %s compare as %d, want %d", a.Key(), b.Key(), got, want)
			}
		}
	}
}
