package catalog

import (
	"fmt"
	"maps"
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

// Kinds returns every value that the Kind of a [Change] can have.
func Kinds() []string {
	names := make([]string, len(kinds))
	for i, kind := range kinds {
		names[i] = kind.changeKind()
	}
	return names
}

func (k *kind[T]) changeKind() string { return strings.ToLower(k.noun) }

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
	noun := k.changeKind()
	oldList, newList := k.differing(before, after)
	oldItems, newItems := k.byName(oldList), k.byName(newList)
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

// differing returns the items of each state that the other does not have exactly,
// in the order of their lists. Of lists that are out of order it may return more.
func (k *kind[T]) differing(before, after State) (oldItems, newItems []T) {
	old, list := *k.list(&before), *k.list(&after)
	if sameSlice(old, list) {
		return nil, nil
	}
	for len(old) > 0 && len(list) > 0 {
		if k.equal(old[0], list[0]) {
			old, list = old[1:], list[1:]
			continue
		}
		order := k.compare(old[0], list[0])
		if order <= 0 {
			oldItems, old = append(oldItems, old[0]), old[1:]
		}
		if order >= 0 {
			newItems, list = append(newItems, list[0]), list[1:]
		}
	}
	return append(oldItems, old...), append(newItems, list...)
}

func (k *kind[T]) details(before, after T, showBefore bool) []string {
	details := []string{}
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
