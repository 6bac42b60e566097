//go:build linux

package faults

import (
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

func finalOf(state events.State, reason events.Reason, message string) []news {
	return []news{{events.Outcome{State: state, Reason: reason, Message: message, Revision: 3}, 100}}
}

func runOf(dagID, runID string, ids ...string) events.Run {
	run := events.Run{DagID: dagID, RunID: runID}
	for _, id := range ids {
		run.Events = append(run.Events, events.RunEvent{ID: id})
	}
	return run
}

// soundEvidence has all that is allowed: repeats, a lost task that overlaps
// others, one that never started, and an event that still waits for its partner.
func soundEvidence() evidence {
	success, loss := finalOf(events.Success, "", ""), finalOf(events.Failed, events.WorkerLost, `worker "dead" sent no heartbeat`)
	return evidence{
		pools: map[string]int{"pool": 2}, consumers: map[string][]string{"one": {"x"}, "both": {"x", "y"}},
		tasks: []string{"wide", "narrow", "lost", "unstarted"}, events: map[string]string{"x1": "x", "y1": "y", "x2": "x"},
		silences: []silence{{"dead", 5, 6}},
		records: []record{
			{started, "lost", "pool", "dead", 2, 1},
			{started, "narrow", "pool", "other", 1, 30}, {ended, "narrow", "pool", "other", 1, 40},
			{started, "wide", "pool", "healthy", 2, 10}, {ended, "wide", "pool", "healthy", 2, 20},
		},
		finals: map[string][]news{"wide": slices.Concat(success, success), "narrow": success, "lost": loss, "unstarted": slices.Clone(loss)},
		runs:   []events.Run{runOf("one", "1", "x1"), runOf("one", "1", "x1"), runOf("one", "2", "x2"), runOf("both", "3", "x1", "y1")},
	}
}

func TestCheckerPassesSoundEvidence(t *testing.T) {
	if found := soundEvidence(); len(found.check()) > 0 || !found.complete() {
		t.Errorf("complete: %v, problems: %q", found.complete(), found.check())
	}
}

func TestCheckerFindsEachBrokenPromise(t *testing.T) {
	for _, test := range []struct {
		name, want string
		spoil      func(*evidence)
	}{
		{"a second start", "started twice", func(e *evidence) { e.records = append(e.records, e.records[0]) }},
		{"no final state", "no final state", func(e *evidence) { delete(e.finals, "narrow") }},
		{"another state", "two final states", func(e *evidence) { e.finals["wide"][1].State = events.Failed }},
		{"another revision", "two final states", func(e *evidence) { e.finals["wide"][1].Revision++ }},
		{"a success with no end", "without running", func(e *evidence) { e.records = slices.Delete(e.records, 2, 3) }},
		{"a success with no start", "without running", func(e *evidence) { e.records = slices.Delete(e.records, 3, 4) }},
		{"a success that was stopped", "without running", func(e *evidence) { e.records[4].what = stopped }},
		{"another failure", "neither", func(e *evidence) { e.finals["narrow"] = finalOf(events.Failed, events.TaskFailed, "") }},
		{"a rejection", "neither", func(e *evidence) { e.finals["narrow"] = finalOf(events.Rejected, events.UnknownDag, "") }},
		{"a loss that names a healthy worker", "healthy worker", func(e *evidence) { e.finals["unstarted"][0].Message = `worker "other"` }},
		{"a loss that ran elsewhere", "healthy worker", func(e *evidence) { e.records[0].worker = "other" }},
		{"a loss before the silence", "healthy worker", func(e *evidence) { e.finals["lost"][0].at = 4 }},
		{"a loss that started after it", "healthy worker", func(e *evidence) { e.records[0].at = 7 }},
		{"an outcome out of nowhere", "never sent", func(e *evidence) { e.tasks = e.tasks[:3] }},
		{"an overlap", "went over", func(e *evidence) { e.records[1].at = 19 }},
		{"an event under two ids", "got x1 twice", func(e *evidence) { e.runs[1].RunID = "4" }},
		{"a run that changes", "changed its events", func(e *evidence) { e.runs[1] = runOf("one", "1", "x2") }},
		{"an event with no run", "one is owed", func(e *evidence) { e.runs = slices.Delete(e.runs, 2, 3) }},
		{"a condition with no run", "both is owed", func(e *evidence) { e.runs = e.runs[:3] }},
		{"a run too early", "does not fit", func(e *evidence) { e.runs = append(e.runs, runOf("both", "4", "x2")) }},
		{"two events in one run", "does not fit", func(e *evidence) { e.runs = []events.Run{runOf("one", "1", "x1", "x2"), e.runs[3]} }},
	} {
		t.Run(test.name, func(t *testing.T) {
			found := soundEvidence()
			test.spoil(&found)
			if problems := found.check(); len(problems) != 1 || !strings.Contains(problems[0], test.want) {
				t.Errorf("got %q, want one problem with %q", problems, test.want)
			}
		})
	}
}
