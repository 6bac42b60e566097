package dispatcher

import "slices"

// fairQueue holds items in named lines, which take turns. However long one line is, an item
// at the front of another is in the next batch, unless more lines wait than a batch holds.
// It is for one goroutine at a time.
type fairQueue[T any] struct {
	lines map[string][]T
	// turns has the names of the lines that have items, the next to be served first.
	turns []string
	// tookShort says that the last batch was of short lines alone.
	tookShort bool
}

// shortWeight is the most that the lines in a batch of short lines weigh together.
const shortWeight = 0.05

func (q *fairQueue[T]) has(line string) bool { return len(q.lines[line]) > 0 }

func (q *fairQueue[T]) empty() bool { return len(q.turns) == 0 }

// push adds items to the end of a line.
func (q *fairQueue[T]) push(line string, items ...T) { q.set(line, append(q.lines[line], items...)) }

// putBack returns items to the front of a line.
func (q *fairQueue[T]) putBack(line string, items ...T) {
	q.set(line, slices.Concat(items, q.lines[line]))
}

func (q *fairQueue[T]) set(line string, items []T) {
	if len(items) == 0 {
		return
	}
	if q.lines == nil {
		q.lines = map[string][]T{}
	}
	if !q.has(line) {
		q.turns = append(q.turns, line)
	}
	q.lines[line] = items
}

// take removes a batch: up to most items, whose weights add up to about 1. Lines for which
// skip is true are passed over.
//
// Every other batch may be of short lines alone, so that a quiet team's item does not take as
// long as a full batch does.
func (q *fairQueue[T]) take(most int, weigh func(T) float64, skip func(line string) bool) []T {
	if !q.tookShort && len(q.turns) > 1 {
		short := q.shortLines(weigh)
		if batch := q.takeEvenly(most, weigh, func(line string) bool { return !short[line] || skip(line) }); len(batch) > 0 {
			q.tookShort = true
			return batch
		}
	}
	q.tookShort = false
	return q.takeEvenly(most, weigh, skip)
}

// shortLines returns lines that weigh little together.
func (q *fairQueue[T]) shortLines(weigh func(T) float64) map[string]bool {
	short, room := map[string]bool{}, shortWeight
	for _, line := range q.turns {
		weight := 0.0
		for _, item := range q.lines[line] {
			if weight += weigh(item); weight > room {
				break
			}
		}
		if weight <= room {
			short[line], room = true, room-weight
		}
	}
	return short
}

// takeEvenly gives each line an equal part of a batch. What one leaves goes to the others.
func (q *fairQueue[T]) takeEvenly(most int, weigh func(T) float64, skip func(line string) bool) (batch []T) {
	var skipped []string
	for room := 1.0; len(q.turns) > 0 && room > 0 && len(batch) < most; {
		part := room / float64(len(q.turns))
		for range len(q.turns) {
			if room <= 0 || len(batch) == most {
				break
			}
			line := q.turns[0]
			if q.turns = q.turns[1:]; skip(line) {
				skipped = append(skipped, line)
				continue
			}
			items, count, weight := q.lines[line], 0, 0.0
			for ; count < min(len(items), most-len(batch)) && (count == 0 || weight < part); count++ {
				weight += weigh(items[count])
			}
			batch, room = append(batch, items[:count]...), room-weight
			if clear(items[:count]); count < len(items) {
				q.lines[line], q.turns = items[count:], append(q.turns, line)
			} else {
				delete(q.lines, line)
			}
		}
	}
	q.turns = append(q.turns, skipped...)
	return batch
}
