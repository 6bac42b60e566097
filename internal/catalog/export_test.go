package catalog

import (
	"maps"
	"reflect"
	"slices"
	"strings"
)

// NaiveDiff is [Diff] by way of maps of every item, for tests to compare it with.
func NaiveDiff(before, after State) []Change {
	changes := []Change{}
	var deletions []Change
	for _, kind := range kinds {
		written, deleted := kind.(testedKind).naiveDiff(before, after)
		changes, deletions = append(changes, written...), append(deleted, deletions...)
	}
	return append(changes, deletions...)
}

// NaiveWarnings is [Warnings] by way of every role and binding.
func NaiveWarnings(before, after State) []string {
	warnings := []string{}
	for _, role := range after.Roles {
		if !reflect.DeepEqual(roles.byName(before.Roles)[role.Name], role) {
			warnings = append(warnings, role.Warnings()...)
		}
	}
	return append(warnings, without(danglingGrants(after.Policy, after.Dags), danglingGrants(before.Policy, before.Dags))...)
}

// testedKind is what tests need of a [kind], whatever its items are.
type testedKind interface {
	naiveDiff(before, after State) (written, deleted []Change)
	fieldsThatEqualIgnores() []string
}

func (k *kind[T]) naiveDiff(before, after State) (written, deleted []Change) {
	noun := strings.ToLower(k.noun)
	oldItems, newItems := k.byName(*k.list(&before)), k.byName(*k.list(&after))
	for _, name := range slices.Sorted(maps.Keys(newItems)) {
		item := newItems[name]
		if old, existed := oldItems[name]; !existed {
			written = append(written, Change{"create", noun, k.display(item), k.details(k.blank(name), item, false)})
		} else if !reflect.DeepEqual(old, item) {
			written = append(written, Change{"update", noun, name, k.details(old, item, true)})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(oldItems)) {
		if _, kept := newItems[name]; !kept {
			deleted = append(deleted, Change{"delete", noun, k.display(oldItems[name]), []string{}})
		}
	}
	return written, deleted
}
