package router

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
)

// Wait says what holds a waiting task.
type Wait struct {
	// Reason is empty if nothing does, and the next pass will admit it.
	Reason events.Reason
	// Message names no team but the task's own.
	Message string
	// Holders are the teams that hold the limit, the largest first.
	Holders []Holder
}

// Holder is a team's part of a limit: slots, or for an executor tasks.
type Holder struct {
	Team  events.Team `json:"team"`
	Slots int64       `json:"slots"`
}

// Waits explains waiting tasks, with the checks that [Snapshot.Admit] makes.
type Waits struct {
	lanes   map[Lane]*lane
	workers map[Queue]Workers
}

// Waits prepares to explain a load, which has the first head of each lane.
func (s *Snapshot) Waits(load Load) Waits {
	waits := Waits{lanes: make(map[Lane]*lane, len(load.Lanes)), workers: load.Workers}
	for _, l := range s.newPass(load).lanes {
		waits.lanes[l.Lane] = l
	}
	return waits
}

// Why gives the first reason that holds a task of the lane.
func (w Waits) Why(at Lane, task Candidate) Wait {
	l := w.lanes[at]
	switch {
	case l == nil:
	case l.closed == events.TeamPaused:
		return Wait{Reason: l.closed, Message: describeTeam(l.Team) + " is paused"}
	case l.closed == events.NoWorker:
		return Wait{Reason: l.closed, Message: l.Queue.String() + " has no live worker"}
	default:
		// A task that would fit still stands behind a head that does not.
		for _, candidate := range []Candidate{task, l.head} {
			for _, limit := range l.limits() {
				if !limit.fits(l, candidate) {
					return w.describe(limit, l, candidate, candidate == task)
				}
			}
		}
	}
	return Wait{Message: "nothing holds it: it is about to start"}
}

func (w Waits) describe(m *limit, l *lane, task Candidate, own bool) Wait {
	wait := Wait{Holders: m.holders()}
	var held int64
	for _, holder := range wait.Holders {
		held += holder.Slots
	}
	switch m.kind {
	case teamLimit:
		wait.Reason = events.TeamAtLimit
		wait.Message = fmt.Sprintf("%s holds %d of the %d slots that max_slots allows", describeTeam(l.Team), held, m.size)
	case poolLimit:
		wait.Reason = events.PoolFull
		wait.Message = fmt.Sprintf("pool %q has %d of its %d slots held", l.Pool, held, m.size)
		if m.size == 0 {
			wait.Message = fmt.Sprintf("pool %q is closed: it has 0 slots", l.Pool)
		}
	default:
		wait.Reason = events.ExecutorFull
		wait.Message = fmt.Sprintf("%s has %d tasks, and its workers take %d", l.Queue, held, w.workers[l.Queue].Concurrency)
		if held >= m.size {
			wait.Message = fmt.Sprintf("%s has %d tasks, and its parallelism is %d", l.Queue, held, m.size)
		}
		return wait
	}
	switch {
	case m.room <= 0:
	case l.keeps() && task == l.head:
		wait.Message += fmt.Sprintf("; freed slots are kept until there are the %d that %s needs", task.Slots, whose(own))
	case m.setAside(l, task) > 0:
		wait.Message += "; the free ones are kept for a task whose turn has come"
	default:
		wait.Message += fmt.Sprintf("; %s needs %d", whose(own), task.Slots)
	}
	return wait
}

func whose(own bool) string {
	if own {
		return "this task"
	}
	return "the first task in its line"
}

func (m *limit) holders() (holders []Holder) {
	held := map[events.Team]int64{}
	for _, l := range m.lanes {
		if m.kind == executorLimit {
			held[l.Team] += l.Queued + l.Running
		} else {
			held[l.Team] += l.Slots
		}
	}
	for team, slots := range held {
		if slots > 0 {
			holders = append(holders, Holder{Team: team, Slots: slots})
		}
	}
	slices.SortFunc(holders, func(a, b Holder) int { return cmp.Or(cmp.Compare(b.Slots, a.Slots), cmp.Compare(a.Team, b.Team)) })
	return holders
}
