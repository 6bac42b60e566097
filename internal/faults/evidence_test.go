//go:build linux

package faults

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// evidence is what was sent, and what the workers and the out stream say came of it.
type evidence struct {
	pools     map[string]int
	consumers map[string][]string

	tasks []string
	// events gives the asset of each event.
	events   map[string]string
	silences []silence

	records []record
	finals  map[string][]news
	runs    []events.Run
}

// silence is a time in which a worker was killed, or cut off beyond the lease.
type silence struct {
	worker      string
	from, until instant
}

// complete reports whether there is word of every task and event.
func (e evidence) complete() bool {
	return !slices.ContainsFunc(e.tasks, func(id string) bool { return len(e.finals[id]) == 0 }) && len(e.checkEventsUsed()) == 0
}

// check returns every broken promise.
func (e evidence) check() []string {
	return slices.Concat(e.checkTasks(), e.checkPools(), e.checkRuns(), e.checkEventsUsed())
}

func (e evidence) checkTasks() (problems []string) {
	histories, strangers := map[string]map[happening][]record{}, map[string]bool{}
	for _, one := range e.records {
		if histories[one.id] == nil {
			histories[one.id] = map[happening][]record{}
		}
		histories[one.id][one.what], strangers[one.id] = append(histories[one.id][one.what], one), true
	}
	for id := range e.finals {
		strangers[id] = true
	}
	for _, id := range e.tasks {
		delete(strangers, id)
		if problem := e.checkTask(histories[id], e.finals[id]); problem != "" {
			problems = append(problems, fmt.Sprintf("%s %s; records %v, final states %v", id, problem, histories[id], e.finals[id]))
		}
	}
	for id := range strangers {
		problems = append(problems, id+" was never sent")
	}
	return problems
}

func (e evidence) checkTask(history map[happening][]record, finals []news) string {
	switch {
	case len(history[started]) > 1:
		return "started twice"
	case len(finals) == 0:
		return "has no final state on the out stream"
	case slices.ContainsFunc(finals, func(other news) bool { return other.Outcome != finals[0].Outcome }):
		return "has two final states"
	case finals[0].State == events.Success:
		if len(history[started]) != 1 || len(history[ended]) != 1 {
			return "succeeded without running to its end"
		}
	case finals[0].State != events.Failed || finals[0].Reason != events.WorkerLost:
		return "neither succeeded nor was lost"
	case !slices.ContainsFunc(e.silences, func(s silence) bool { return s.explains(finals[0], history[started]) }):
		return "was lost with a healthy worker"
	}
	return ""
}

// explains reports whether a loss names this worker and came after the silence
// began, and the task, if it started, did so on that worker before the silence
// ended. A task may be lost without a start: its worker never got the reply.
func (s silence) explains(loss news, starts []record) bool {
	return strings.Contains(loss.Message, strconv.Quote(s.worker)) && loss.at > s.from &&
		(len(starts) == 0 || starts[0].worker == s.worker && starts[0].at < s.until)
}

func (e evidence) lost(id string) bool {
	return len(e.finals[id]) > 0 && e.finals[id][0].Reason == events.WorkerLost
}

// peaks returns the most slots that each pool had in use at once. Lost tasks are
// left out, since their slots are given away while they may still be running.
func (e evidence) peaks() map[string]int {
	peaks, used := map[string]int{}, map[string]int{}
	for _, one := range slices.SortedStableFunc(slices.Values(e.records), func(a, b record) int { return cmp.Compare(a.at, b.at) }) {
		switch {
		case e.lost(one.id):
		case one.what == started:
			used[one.pool] += one.slots
			peaks[one.pool] = max(peaks[one.pool], used[one.pool])
		default:
			used[one.pool] -= one.slots
		}
	}
	return peaks
}

func (e evidence) checkPools() (problems []string) {
	for pool, peak := range e.peaks() {
		if e.pools[pool] != unlimited && peak > e.pools[pool] {
			problems = append(problems, fmt.Sprintf("the pool %s went over: %d of %d slots", pool, peak, e.pools[pool]))
		}
	}
	return problems
}

// workersOf counts the workers that started a task whose id has this prefix.
func (e evidence) workersOf(prefix string) int {
	workers := map[string]bool{}
	for _, one := range e.records {
		if strings.HasPrefix(one.id, prefix) {
			workers[one.worker] = true
		}
	}
	return len(workers)
}

func (e evidence) summary() string {
	var lost, repeats int
	for id, finals := range e.finals {
		if repeats += len(finals) - 1; e.lost(id) {
			lost++
		}
	}
	return fmt.Sprintf("%d tasks, %d of them lost with their worker; %d asset events, %d runs; %d final states read again; peak slots %v",
		len(e.tasks), lost, len(e.events), len(e.distinctRuns()), repeats, e.peaks())
}
