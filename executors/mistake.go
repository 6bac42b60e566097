package executors

import (
	"strconv"

	"github.com/plenum-dispatch/plenum/events"
)

// mistake is one thing wrong with an executor list, and how to mend it.
type mistake struct{ what, fix string }

func (m mistake) Error() string { return m.what + "; " + m.fix }

// Explain returns the two halves of the message, for callers that lay them out.
func (m mistake) Explain() (what, fix string) { return m.what, m.fix }

// owner names a group as the subject of a sentence.
func owner(team events.Team) string {
	if team == "" {
		return "the global group"
	}
	return "team " + quote(string(team))
}

// quote cuts long input short, so that it does not bury the message.
func quote(s string) string {
	const most = 120
	if len(s) > most {
		return strconv.Quote(s[:most]) + "…"
	}
	return strconv.Quote(s)
}
