package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// The classes of error, for [errors.Is]. Their text is no part of any message.
var (
	// ErrInvalid is a mistake in the input, including a reference to nothing.
	ErrInvalid = errors.New("invalid")
	// ErrNotFound means that the thing to change or delete does not exist.
	ErrNotFound = errors.New("not found")
	// ErrConflict is a sound request that the catalog's contents stand against:
	// the name is taken, something still depends on it, or a move was not allowed.
	ErrConflict = errors.New("conflict")
)

// These keep a huge input from becoming a huge message.
const (
	maxProblems     = 50
	maxListed       = 10
	maxQuotedLength = 250
)

// noLine is the line of whatever does not come from a file.
const noLine = 0

type problem struct {
	line    int
	message string
}

// problems gathers mistakes, so that all of them can be mended in one go.
type problems struct {
	class   error
	listed  []problem
	omitted int
}

// refusal returns an error with one problem.
func refusal(class error, line int, format string, arguments ...any) error {
	var p problems
	p.add(class, line, format, arguments...)
	return p.err()
}

func (p *problems) add(class error, line int, format string, arguments ...any) {
	// Bad input outranks a conflict: it would fail whatever the catalog held.
	if !errors.Is(p.class, ErrInvalid) {
		p.class = class
	}
	if len(p.listed) == maxProblems {
		p.omitted++
		return
	}
	p.listed = append(p.listed, problem{line, fmt.Sprintf(format, arguments...)})
}

func (p *problems) count() int { return len(p.listed) + p.omitted }

// err returns the problems in the order of their lines, or nil if there are none.
func (p *problems) err() error {
	if len(p.listed) == 0 {
		return nil
	}
	slices.SortStableFunc(p.listed, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	lines := make([]string, len(p.listed))
	for i, problem := range p.listed {
		lines[i] = problem.message
		if problem.line != noLine {
			lines[i] = fmt.Sprintf("line %d: %s", problem.line, problem.message)
		}
	}
	if p.omitted > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", p.omitted))
	}
	return &classifiedError{p.class, strings.Join(lines, "\n")}
}

type classifiedError struct {
	class   error
	message string
}

func (e *classifiedError) Error() string { return e.message }
func (e *classifiedError) Unwrap() error { return e.class }

// quote renders input for a message: escaped, and cut short if it is long.
func quote[S ~string](text S) string {
	if len(text) > maxQuotedLength {
		return strconv.Quote(strings.ToValidUTF8(string(text[:maxQuotedLength]), "")) + "…"
	}
	return strconv.Quote(string(text))
}

// enumerate joins the first few items, and counts the rest.
func enumerate(items []string) string {
	if len(items) <= maxListed {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:maxListed], ", "), len(items)-maxListed)
}

// enumerateNames gives `pool "a"` or `pools "a", "b"`.
func enumerateNames(noun string, names []string) string {
	if len(names) > 1 {
		noun += "s"
	}
	quoted := make([]string, len(names))
	for i, name := range slices.Sorted(slices.Values(names)) {
		quoted[i] = quote(name)
	}
	return noun + " " + enumerate(quoted)
}
