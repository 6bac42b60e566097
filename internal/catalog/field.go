package catalog

import "go.yaml.in/yaml/v3"

// field is one key of an entry, and the part of an item T that it sets.
type field[T any] struct {
	key string
	// read returns the edit that node asks for. Null takes the value from blank.
	// It is nil for a field that no file sets.
	read  func(r reader, node *yaml.Node, blank *T) edit[T]
	check func(*T) error
	show  func(*T) string
	// compare, if set, words an update in place of "key: old → new".
	compare func(before, after *T) []string
}

func (f field[T]) comparedBy(compare func(before, after *T) []string) field[T] {
	f.compare = compare
	return f
}

// storedField declares a field that commands set and files do not.
func storedField[T, V any](key string, place func(*T) *V, show func(V) string, checks ...func(V) error) field[T] {
	f := newField(key, place, nil, show, checks...)
	f.read = nil
	return f
}

// edit sets one field of an item. It replaces the value and never writes through
// it, since the item shares its slices and pointers with the current catalog.
type edit[T any] func(*T)

// newField declares a field whose value V lives at place. The error of a check
// reads on from the key: "slots " + err.Error().
func newField[T, V any](
	key string,
	place func(*T) *V,
	read func(reader, *yaml.Node) (V, bool),
	show func(V) string,
	checks ...func(V) error,
) field[T] {
	check := func(value V) error {
		for _, check := range checks {
			if err := check(value); err != nil {
				return err
			}
		}
		return nil
	}
	return field[T]{
		key:   key,
		check: func(item *T) error { return check(*place(item)) },
		show:  func(item *T) string { return show(*place(item)) },
		read: func(r reader, node *yaml.Node, blank *T) edit[T] {
			r = r.at(key)
			value, sound := *place(blank), true
			if !isNull(node) {
				value, sound = read(r, node)
			}
			// The draft is checked again, but a file's mistakes belong in one report.
			if err := check(value); sound && err != nil {
				r.fail(node, "%s %v", key, err)
			}
			return func(item *T) { *place(item) = value }
		},
	}
}
