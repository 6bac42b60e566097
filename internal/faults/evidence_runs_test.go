//go:build linux

package faults

import (
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
)

type runKey struct{ dagID, runID string }

func eventIDs(run events.Run) (ids []string) {
	for _, event := range run.Events {
		ids = append(ids, event.ID)
	}
	return ids
}

// distinctRuns gives the events of each run, as it was first requested.
func (e evidence) distinctRuns() map[runKey][]string {
	runs := map[runKey][]string{}
	for _, run := range slices.Backward(e.runs) {
		runs[runKey{run.DagID, run.RunID}] = eventIDs(run)
	}
	return runs
}

func (e evidence) checkRuns() (problems []string) {
	runs := e.distinctRuns()
	for _, run := range e.runs {
		if first := runs[runKey{run.DagID, run.RunID}]; !slices.Equal(first, eventIDs(run)) {
			problems = append(problems, fmt.Sprintf("the run %s changed its events from %v to %v", run.RunID, first, eventIDs(run)))
		}
	}
	used := map[[2]string]bool{}
	for key, ids := range runs {
		var assets []string
		for _, id := range ids {
			if used[[2]string{key.dagID, id}] {
				problems = append(problems, fmt.Sprintf("%s got %s twice", key.dagID, id))
			}
			used[[2]string{key.dagID, id}], assets = true, append(assets, e.events[id])
		}
		needs := e.consumers[key.dagID]
		slices.Sort(assets)
		if !slices.Equal(slices.Compact(assets), needs) || len(needs) == 1 && len(ids) > 1 {
			problems = append(problems, fmt.Sprintf("the run %s does not fit the schedule of %s: %v", key.runID, key.dagID, ids))
		}
	}
	return problems
}

// checkEventsUsed finds consumers whose unused events would meet their condition.
// With a single asset, that is any unused event.
func (e evidence) checkEventsUsed() (problems []string) {
	used := map[[2]string]bool{}
	for key, ids := range e.distinctRuns() {
		for _, id := range ids {
			used[[2]string{key.dagID, id}] = true
		}
	}
	for dagID, needs := range e.consumers {
		unused := map[string]string{}
		for id, asset := range e.events {
			if slices.Contains(needs, asset) && !used[[2]string{dagID, id}] {
				unused[asset] = id
			}
		}
		if len(unused) == len(needs) {
			problems = append(problems, fmt.Sprintf("%s is owed a run for %v", dagID, unused))
		}
	}
	return problems
}
