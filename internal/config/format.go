package config

import (
	"log/slog"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// format is a kind of value: how to read one, and how to describe one to
// somebody who wrote something else.
type format[T any] struct {
	expected string
	parse    func(text string) (T, bool)
}

// setter is a format bound to a variable, with its type erased so that one
// table can hold them all.
type setter struct {
	expected string
	assign   func(text string) bool // Changes nothing unless it returns true.
}

func into[T any](target *T, f format[T]) setter {
	return setter{f.expected, func(text string) bool {
		value, ok := f.parse(text)
		if ok {
			*target = value
		}
		return ok
	}}
}

var (
	taskLimit     = wholeNumber[int]("a whole number, or 0 for no limit", 0, math.MaxInt32, 1)
	replicas      = wholeNumber[int]("a number from 1 to 5, or 0 to let Plenum choose", 0, 5, 1)
	positiveCount = wholeNumber[int64]("a whole number above 0, without commas", 1, math.MaxInt64, 1)
	mebibytes     = wholeNumber[int64]("a whole number of MiB above 0, without a unit", 1, math.MaxInt64>>20, 1<<20)

	leaseSeconds = duration("a number of seconds, at least 1, without a unit", time.Second, time.Second)
	syncSeconds  = duration("a number of seconds above 0, or always", time.Second, time.Nanosecond)
	hours        = duration("a number of hours, without a unit, that makes at least a second", time.Hour, time.Second)
	days         = duration("a number of days above 0 and up to 100000, without a unit", 24*time.Hour, time.Nanosecond)

	syncInterval = format[time.Duration]{syncSeconds.expected, func(text string) (time.Duration, bool) {
		if strings.EqualFold(unquote(text), "always") {
			return 0, true
		}
		return syncSeconds.parse(text)
	}}

	boolean = format[bool]{"True or False", func(text string) (bool, bool) {
		text, _, _ = strings.Cut(text, "#") // Airflow allows a comment here, and only here.
		return truthValues.parse(strings.TrimSpace(text))
	}}
	truthValues = oneOf("", map[string]bool{"t": true, "true": true, "1": true, "f": false, "false": false, "0": false})

	logFormat = oneOf("text or json", map[string]string{"text": "text", "json": "json"})
	logLevel  = oneOf("debug, info, warning or error", map[string]slog.Level{
		"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "warning": slog.LevelWarn, "error": slog.LevelError,
	})
)

func oneOf[T any](expected string, choices map[string]T) format[T] {
	return format[T]{expected, func(text string) (T, bool) {
		value, ok := choices[strings.ToLower(unquote(text))]
		return value, ok
	}}
}

// wholeNumber reads a number from least to most, and multiplies it by unit.
func wholeNumber[T int | int64](expected string, least, most, unit T) format[T] {
	return format[T]{expected, func(text string) (T, bool) {
		digits := decimal(text)
		number, err := strconv.ParseInt(digits, 10, 64)
		if err != nil { // Airflow takes 32.0 and 1e3 too.
			float, err := strconv.ParseFloat(digits, 64)
			if err != nil || float != math.Trunc(float) || math.Abs(float) >= math.MaxInt64 {
				return 0, false
			}
			number = int64(float)
		}
		return T(number) * unit, int64(least) <= number && number <= int64(most)
	}}
}

// duration reads a number of units, perhaps with a fraction.
func duration(expected string, unit, least time.Duration) format[time.Duration] {
	const most = 100_000 * 24 * time.Hour // About all that a Duration holds.
	return format[time.Duration]{expected, func(text string) (time.Duration, bool) {
		number, err := strconv.ParseFloat(decimal(text), 64)
		nanoseconds := math.Round(number * float64(unit))
		return time.Duration(nanoseconds), err == nil && float64(least) <= nanoseconds && nanoseconds <= float64(most)
	}}
}

var decimalPattern = regexp.MustCompile(`^[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d+)?$`)

// decimal returns a number as Python writes it in the form that strconv reads,
// or "" for anything else. On its own, strconv would take NaN and hexadecimal.
func decimal(text string) string {
	return strings.ReplaceAll(decimalPattern.FindString(unquote(text)), "_", "")
}

// unquote removes one pair of quotes, which INI does not need but people add.
func unquote(text string) string {
	if last := len(text) - 1; last > 0 && text[0] == text[last] && (text[0] == '"' || text[0] == '\'') {
		return strings.TrimSpace(text[1:last])
	}
	return text
}
