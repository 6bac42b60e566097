package table

import (
	"bufio"
	"fmt"
	"iter"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

const (
	// pageRows is how many rows are measured before any is printed.
	pageRows = 1000
	gutter   = 2
)

func (t Of[T]) writePlain(out *bufio.Writer, items iter.Seq2[T, error]) error {
	header := strings.Join(t.Header, "\t") + "\n"
	for item, err := range items {
		if err != nil {
			return err
		}
		fmt.Fprintln(out, header+strings.Join(cells(t.Row(item)), "\t"))
		header = ""
	}
	fmt.Fprint(out, header)
	return nil
}

func (t Of[T]) writeAligned(out *bufio.Writer, items iter.Seq2[T, error]) error {
	header := make([]string, len(t.Header))
	for i, name := range t.Header {
		header[i] = strings.ToUpper(name)
	}
	page, widths, empty := [][]string{header}, make([]int, len(header)), true
	for item, err := range items {
		if err != nil {
			return err
		}
		if page, empty = append(page, cells(t.Row(item))), false; len(page) == pageRows {
			writePage(out, page, widths)
			page = page[:0]
		}
	}
	if empty {
		fmt.Fprintln(out, t.Empty)
	} else {
		writePage(out, page, widths)
	}
	return nil
}

// writePage widens the columns as far as its rows need. They never narrow again.
func writePage(out *bufio.Writer, page [][]string, widths []int) {
	for _, row := range page {
		for i, text := range row {
			widths[i] = max(widths[i], displayWidth(text))
		}
	}
	for _, row := range page {
		last := len(row) - 1
		for i, text := range row[:last] {
			fmt.Fprint(out, text, strings.Repeat(" ", widths[i]-displayWidth(text)+gutter))
		}
		fmt.Fprintln(out, row[last])
	}
}

func displayWidth(text string) (columns int) {
	for _, character := range text {
		switch kind := width.LookupRune(character).Kind(); {
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		case !unicode.Is(unicode.Mn, character):
			columns++
		}
	}
	return columns
}
