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
type Waits struct{ admission *Admission }

// Waits prepares to explain a load, which has the first head of each lane.
func (s *Snapshot) Waits(load Load) Waits { return Waits{s.admissionOf(load)} }

// Why gives the first reason that holds a task of the lane.
func (w Waits) Why(at Lane, task Candidate) Wait {
	return cmp.Or(w.admission, &Admission{}).Why(at, task)
}

// Why gives the first reason that holds a task of the lane.
func (a *Admission) Why(at Lane, task Candidate) Wait {
	l := a.lanes[at]
	reason, full, blocked := l.obstacle(task)
	switch {
	case reason == events.TeamPaused:
		return Wait{Reason: reason, Message: describeTeam(l.Team) + " is paused"}
	case reason == events.NoWorker:
		return Wait{Reason: reason, Message: l.Queue.String() + " has no live worker"}
	case full == nil:
		return Wait{Message: "nothing holds it: it is about to start"}
	}

	wait := Wait{Reason: reason, Message: full.key.describe(full), Holders: full.holders()}
	whose := "this task"
	if blocked != task {
		whose = "the first task in its line"
	}
	switch {
	case full.room() <= 0:
	case l.endsAt(full) && blocked == l.head:
		wait.Message += fmt.Sprintf("; freed slots are kept until there are the %d that %s needs", blocked.Slots, whose)
	case full.setAside(l, blocked) > 0:
		wait.Message += "; the free ones are kept for a task whose turn has come"
	default:
		wait.Message += fmt.Sprintf("; %s needs %d", whose, blocked.Slots)
	}
	return wait
}

// Reason is the reason that [Admission.Why] gives for a lane's first task, at less cost.
func (a *Admission) Reason(at Lane) (reason events.Reason) {
	if l := a.lanes[at]; l != nil {
		reason, _, _ = l.obstacle(l.head)
	}
	return reason
}

// obstacle finds what holds a task of a lane, which may be nil. If that is a limit,
// it also returns the task that does not fit in it.
func (l *lane) obstacle(task Candidate) (_ events.Reason, full *limit, blocked Candidate) {
	if l == nil {
		return "", nil, task
	}
	if l.closed == events.TeamPaused || l.closed == events.NoWorker {
		return l.closed, nil, task
	}
	// A task that would fit still stands behind a head that does not.
	for _, candidate := range []Candidate{task, l.head} {
		for _, e := range l.entries {
			if !e.limit.fits(l, candidate) {
				return e.limit.key.reason(), e.limit, candidate
			}
		}
	}
	return "", nil, task
}

func (m *limit) holders() (holders []Holder) {
	for _, c := range m.accounts {
		if c.held > 0 {
			holders = append(holders, Holder{Team: c.Team, Slots: c.held})
		}
	}
	slices.SortFunc(holders, func(a, b Holder) int { return cmp.Or(cmp.Compare(b.Slots, a.Slots), cmp.Compare(a.Team, b.Team)) })
	return holders
}
