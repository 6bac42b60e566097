package console

import (
	"fmt"
	"slices"
)

// confirmation is a button for what cannot be undone. It opens a form that asks first.
type confirmation struct {
	ID, Label, Question string
	Fields              [][]string
}

// confirm is called by templates. The pairs are the names and values of the form's fields.
func confirm(label, question string, pairs ...string) confirmation {
	return confirmation{ID: fmt.Sprintf("confirm-%x", fmt.Sprint(pairs)), Label: label, Question: question, Fields: slices.Collect(slices.Chunk(pairs, 2))}
}
