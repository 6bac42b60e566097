package console

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/plenum-dispatch/plenum/executors"
)

// toFloat lets a template pass any kind of number.
func toFloat(number any) float64 {
	return reflect.ValueOf(number).Convert(reflect.TypeFor[float64]()).Float()
}

// number writes one with separators, and with a decimal only if it is small.
func number(value any) string {
	x := toFloat(value)
	if x < 100 {
		return strconv.FormatFloat(math.Round(x*10)/10, 'f', -1, 64)
	}
	digits := strconv.FormatFloat(x, 'f', 0, 64)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func plural(count any, noun string) string {
	written := number(count)
	if written != "1" {
		noun += "s"
	}
	return written + " " + noun
}

const day = 24 * time.Hour

// span writes a duration in its two largest units.
func span(d time.Duration) string {
	two := func(large, small time.Duration, largeUnit, smallUnit string) string {
		if rest := d % large / small; rest > 0 {
			return fmt.Sprintf("%d%s %d%s", d/large, largeUnit, rest, smallUnit)
		}
		return fmt.Sprintf("%d%s", d/large, largeUnit)
	}
	switch {
	case d >= day:
		return two(day, time.Hour, "d", "h")
	case d >= time.Hour:
		return two(time.Hour, time.Minute, "h", "m")
	case d >= time.Minute:
		return two(time.Minute, time.Second, "m", "s")
	case d >= time.Second || d < time.Millisecond:
		return fmt.Sprintf("%ds", max(d, 0)/time.Second)
	}
	return fmt.Sprintf("%dms", d/time.Millisecond)
}

func seconds(count float64) string { return span(time.Duration(count) * time.Second) }

// percent is a part of a whole, as a length in SVG.
func percent(part, whole any) string {
	return fmt.Sprintf("%.1f%%", 100*min(toFloat(part)/max(toFloat(whole), 1), 1))
}

// ago writes how far a time is from now, in its largest unit.
func ago(t time.Time) string {
	since := time.Since(t)
	largest, _, _ := strings.Cut(span(since.Abs()), " ")
	switch {
	case since.Abs() < 2*time.Second:
		return "just now"
	case since < 0:
		return "in " + largest
	}
	return largest + " ago"
}

func utc(t time.Time) string { return t.UTC().Format(time.DateTime) + " UTC" }

// clip cuts text to so many characters, the last of which then says so.
func clip(most int, text string) string {
	if utf8.RuneCountInString(text) <= most {
		return text
	}
	return string([]rune(text)[:most-1]) + "…"
}

// sentence makes one of a message of the API. A first word that is a name keeps its case.
func sentence(message string) string {
	first, _, _ := strings.Cut(message, " ")
	if first != "" && !strings.ContainsFunc(first, func(r rune) bool { return r > unicode.MaxASCII || !unicode.IsLetter(r) }) {
		message = strings.ToUpper(message[:1]) + message[1:]
	}
	if message == "" || strings.ContainsAny(message[len(message)-1:], ".?") {
		return message
	}
	return message + "."
}

func className(modulePath string) string {
	return executors.Executor{ModulePath: modulePath}.ClassName()
}
