// Package catalog reads catalog files, and makes every change to a catalog
// and to its access policy.
//
// It is pure. Each change takes a [State], which it never modifies, and returns
// either the next one or an error: nothing is half done. The two states may
// share memory, so the result is as read-only as the input.
//
// Whether a change comes from a file, a command or the configuration, it is made
// on a draft, and the same rules then judge the result. A result has one
// spelling, so that [reflect.DeepEqual] tells a change from none: lists are
// sorted by name and never nil, and so are the lists inside their items.
//
// A change costs what it changes. A list in which nothing changes comes back as
// the very same slice, which [Diff] and callers may skip. Any other list is copied
// once, and only its changed items and those that refer to them are checked. That
// relies on the input being valid: [State] says when it is taken to be.
//
// Every error matches exactly one of [ErrInvalid], [ErrNotFound] and
// [ErrConflict], and has a line of text for each mistake.
//
// What the catalog holds is declared once, in schema.go and policy.go. Parsing,
// resetting, pruning, checking values and [Diff] all follow from those tables, so
// a new field is one more row there and a new section one more kind. Rules that
// relate one entry to another are listed in [rules].
package catalog
