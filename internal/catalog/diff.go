package catalog

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// Change is what happened to one item of a catalog.
type Change struct {
	// Action is "create", "update" or "delete".
	Action string `json:"action"`
	// Kind is "team", "bundle", "pool", "dag", "role", "user", "token" or "binding".
	Kind string `json:"kind"`
	Name string `json:"name"`
	// Details has each changed field of an update, as "slots: 8 → 16", and each
	// field of a new item that is not at its default, as "slots: 8". No hash is shown.
	Details []string `json:"details"`
}

// String returns the change on one line: "update pool warehouse (slots: 8 → 16)".
func (c Change) String() string {
	summary := c.Action + " " + c.Kind + " " + c.Name
	if len(c.Details) == 0 {
		return summary
	}
	return summary + " (" + strings.Join(c.Details, "; ") + ")"
}

// Diff returns the changes that lead from before to after, and is never nil.
// Creations and updates come first, owners before what they own. Deletions follow
// in the opposite order. Within a kind the order is by name.
func Diff(before, after State) []Change {
	changes := []Change{}
	var deletions []Change
	for _, kind := range kinds {
		written, deleted := kind.diff(before, after)
		changes = append(changes, written...)
		deletions = append(deleted, deletions...)
	}
	return append(changes, deletions...)
}

func (k *kind[T]) diff(before, after State) (written, deleted []Change) {
	noun := strings.ToLower(k.noun)
	oldItems, newItems := k.byName(before), k.byName(after)
	for _, name := range slices.Sorted(maps.Keys(newItems)) {
		old, existed := oldItems[name]
		delete(oldItems, name)
		if !existed {
			written = append(written, Change{"create", noun, k.display(newItems[name]), k.details(k.blank(name), newItems[name], false)})
		} else if details := k.details(old, newItems[name], true); len(details) > 0 {
			written = append(written, Change{"update", noun, name, details})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(oldItems)) {
		deleted = append(deleted, Change{"delete", noun, k.display(oldItems[name]), []string{}})
	}
	return written, deleted
}

func (k *kind[T]) details(before, after T, showBefore bool) []string {
	details := []string{}
	if reflect.DeepEqual(before, after) {
		return details // Most items are untouched, and comparing is cheaper than showing.
	}
	for _, field := range k.fields {
		switch from, to := field.show(&before), field.show(&after); {
		case showBefore && field.compare != nil:
			details = append(details, field.compare(&before, &after)...)
		case from == to:
		case showBefore:
			details = append(details, fmt.Sprintf("%s: %s → %s", field.key, from, to))
		default:
			details = append(details, field.key+": "+to)
		}
	}
	return details
}
