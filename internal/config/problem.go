package config

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Problem is one mistake in the configuration, or one thing that looks like one.
type Problem struct {
	Where   string `json:"where"` // "path:line", a variable's name or a flag.
	What    string `json:"what"`
	Fix     string `json:"fix"`
	Warning bool   `json:"warning"` // Plenum can run in spite of it.
}

// String returns the problem on one line, in the form that editors can follow.
func (p Problem) String() string {
	if p.Warning {
		return p.Where + ": warning: " + p.What + "; " + p.Fix
	}
	return p.Where + ": " + p.What + "; " + p.Fix
}

// Problems is everything that one check found.
type Problems []Problem

// Err returns the problems that are not warnings, a line each, or nil.
func (ps Problems) Err() error {
	var errs []error
	for _, problem := range ps {
		if !problem.Warning {
			errs = append(errs, errors.New(problem.String()))
		}
	}
	return errors.Join(errs...)
}

// Warnings returns the problems that [Problems.Err] leaves out.
func (ps Problems) Warnings() Problems {
	return slices.DeleteFunc(slices.Clone(ps), func(p Problem) bool { return !p.Warning })
}

func (ps *Problems) refuse(where, what, fix string) {
	*ps = append(*ps, Problem{Where: where, What: hideEmbedded(what), Fix: fix})
}

func (ps *Problems) warn(where, what, fix string) {
	*ps = append(*ps, Problem{Where: where, What: hideEmbedded(what), Fix: fix, Warning: true})
}

// sorted puts the problems of the file first, in the order of its lines.
func (ps Problems) sorted(path string) Problems {
	line := func(p Problem) int {
		if number, err := strconv.Atoi(strings.TrimPrefix(p.Where, path+":")); err == nil {
			return number
		}
		return math.MaxInt
	}
	slices.SortStableFunc(ps, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(line(a), line(b)), cmp.Compare(a.Where, b.Where))
	})
	return ps
}

// mistake is a problem found by code that does not know where its input is from.
type mistake struct{ what, fix string }

func (m mistake) Error() string               { return m.what + "; " + m.fix }
func (m mistake) Explain() (what, fix string) { return m.what, m.fix }

// explainer is what mistake has in common with the errors of package executors.
type explainer interface {
	error
	Explain() (what, fix string)
}

// explain turns an error about an option's value into one problem for each
// error that it joins.
func explain(from source, about option, err error) (problems Problems) {
	parts := []error{err}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		parts = joined.Unwrap()
	}
	for _, part := range parts {
		what, fix := part.Error(), "correct the value"
		if explained, ok := errors.AsType[explainer](part); ok {
			what, fix = explained.Explain()
		}
		problems.refuse(from.where, about.String()+": "+what, fix)
	}
	return problems
}

// quote renders input for a message. Passwords go before the text is cut short,
// which could leave one unrecognisable.
func quote(text string) string {
	const most = 80
	if text = hideEmbedded(text); len(text) > most {
		return strconv.Quote(text[:most]) + "…"
	}
	return strconv.Quote(text)
}
