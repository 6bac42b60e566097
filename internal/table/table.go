// Package table prints lists, for people and for programs. It holds at most a
// page of a list at a time, however long that is.
package table

import (
	"bufio"
	"errors"
	"io"
	"iter"
)

// Format is a way to print a list.
type Format string

// The formats, which are those of Airflow's commands.
const (
	// Aligned is columns for people.
	Aligned Format = "table"
	// JSON is an array of the items, whole.
	JSON Format = "json"
	// YAML is the same data as JSON.
	YAML Format = "yaml"
	// Plain is the columns with tabs between them, for cut and awk.
	Plain Format = "plain"
)

// Formats lists every format.
var Formats = []Format{Aligned, JSON, YAML, Plain}

// Of says how to print items of one type. JSON and YAML follow the type's tags instead.
type Of[T any] struct {
	// Empty is what people are told of a list with no items.
	Empty  string
	Header []string
	// Row returns a value for each column of the header.
	Row func(T) []any
}

// Write prints the items. If they end in an error, a JSON array is left open, so
// that no program takes a part for the whole.
func (t Of[T]) Write(to io.Writer, format Format, items iter.Seq2[T, error]) error {
	// A bufio.Writer keeps its first error, so only Flush has to be checked.
	out := bufio.NewWriter(to)
	var err error
	switch format {
	case JSON:
		err = writeJSON(out, items)
	case YAML:
		err = writeYAML(out, items)
	case Plain:
		err = t.writePlain(out, items)
	default:
		err = t.writeAligned(out, items)
	}
	return errors.Join(err, out.Flush())
}

// Items yields a list that is already in memory.
func Items[T any](items ...T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
}
