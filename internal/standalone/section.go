package standalone

import (
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/table"
)

// section is one table of the report.
type section struct {
	header []string
	// counted are the columns by which rows are counted, if there are too many to show.
	counted []string
	// empty is said if there are no rows. Without it the section is left out then.
	empty string

	rows   [][]string
	counts map[string]int
}

// separator joins the cells of a key. Postgres stores no text that has it.
const separator = "\x00"

// gather reads a list that has the newest first, and keeps its rows with the oldest first.
func gather[T any](s *section, items iter.Seq2[T, error], rowsOf func(T) [][]string) error {
	s.counts = map[string]int{}
	for item, err := range items {
		if err != nil {
			return err
		}
		rows := rowsOf(item)
		if len(s.rows) <= mostRows {
			s.rows = append(rows, s.rows...)
		}
		for _, row := range rows {
			var key []string
			for _, column := range s.counted {
				key = append(key, row[slices.Index(s.header, column)])
			}
			s.counts[strings.Join(key, separator)]++
		}
	}
	return nil
}

func (s *section) write(out io.Writer) error {
	header, rows := s.header, s.rows
	if len(rows) == 0 && s.empty == "" {
		return nil
	}
	if len(rows) > mostRows {
		header, rows = append(slices.Clone(s.counted), "count"), nil
		for _, key := range slices.Sorted(maps.Keys(s.counts)) {
			rows = append(rows, append(strings.Split(key, separator), strconv.Itoa(s.counts[key])))
		}
	}
	fmt.Fprintln(out)
	return table.Of[[]string]{Empty: s.empty, Header: header, Row: func(row []string) (cells []any) {
		for _, text := range row {
			cells = append(cells, text)
		}
		return cells
	}}.Write(out, table.Aligned, table.Items(rows...))
}
