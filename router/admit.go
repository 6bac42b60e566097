package router

import (
	"math"
	"time"
)

// Plan is the result of [Snapshot.Admit].
type Plan struct {
	// Deeper asks for more heads: at least this many, for each index into
	// Load.Lanes. Unless it is empty the rest of the plan is unset, and the
	// caller fetches them and asks again.
	Deeper map[int]int
	// Grants are the tasks that get their slots, in the order decided.
	Grants []Grant
	// Shares goes into the next pass's load.
	Shares Shares
}

// Grant admits the next head of a lane.
type Grant struct {
	// Lane is an index into Load.Lanes, or the id given to [Admission.SetLane].
	Lane int
	Candidate
}

// Admit decides which waiting tasks start now. It does not change the load.
//
// It builds an [Admission] for this one pass, and so costs as much as the load is
// large. A caller that makes many passes should keep an Admission instead.
func (s *Snapshot) Admit(load Load, now time.Time) Plan {
	a := s.admissionOf(load)
	var plan Plan
	acted := len(load.Shares.Standing) > 0
	for more := true; more; {
		pass := a.Admit(now, math.MaxInt)
		plan.Grants = append(plan.Grants, pass.Grants...)
		acted, more = acted || len(pass.Grants)+len(pass.Reserved) > 0, pass.More
		for _, index := range pass.Headless {
			// Going on with made-up heads tells how many real ones the lane has to show.
			l := a.lanes[load.Lanes[index].Lane]
			a.SetLane(index, withAssumedHeads(l.LaneLoad, l.head))
		}
	}

	// If nothing could start even though the made-up heads are narrow, the real ones do not matter.
	for index, given := range load.Lanes {
		l := a.lanes[given.Lane]
		if needed := min(given.Waiting-l.Waiting+1, given.Waiting); acted && l.closed == "" && needed > int64(len(given.Heads)) {
			if plan.Deeper == nil {
				plan.Deeper = map[int]int{}
			}
			plan.Deeper[index] = int(needed)
		}
	}
	if len(plan.Deeper) > 0 {
		return Plan{Deeper: plan.Deeper}
	}

	plan.Shares = a.Shares()
	for _, given := range load.Lanes {
		if l := a.lanes[given.Lane]; l.reserved > 0 || l.blockedAt != 0 {
			plan.Shares.Standing = append(plan.Shares.Standing,
				starvationState{Lane: l.Lane, KeepsTeam: l.reserved == 1, Keeps: l.reserved > 1, BlockedAt: l.blockedAt})
		}
	}
	return plan
}

// withAssumedHeads gives a lane some heads that are like the last one known, or else narrow.
func withAssumedHeads(load LaneLoad, last Candidate) LaneLoad {
	if load.Pool != "" {
		last.Slots = max(last.Slots, 1)
	}
	load.Heads = make([]Candidate, min(load.Waiting, 64))
	for i := range load.Heads {
		last.Seq++
		load.Heads[i] = last
	}
	return load
}

// admissionOf returns an admission that has been told of a whole load.
func (s *Snapshot) admissionOf(load Load) *Admission {
	a := s.NewAdmission()
	for queue, workers := range load.Workers {
		a.SetWorkers(queue, workers)
	}
	for index, lane := range load.Lanes {
		if a.SetLane(index, *lane); len(lane.Heads) == 0 {
			a.SetLane(index, withAssumedHeads(*lane, Candidate{}))
		}
	}
	a.ApplyShares(load.Shares)
	// A reservation in a pool had room in its team, before any that ends there was made.
	for _, inPool := range []bool{true, false} {
		for _, saved := range load.Shares.Standing {
			if l := a.lanes[saved.Lane]; l != nil && l.waits() && saved.Keeps == inPool {
				a.restore(l, saved)
			}
		}
	}
	return a
}

// restore gives a lane back the reservation that it still has a use for.
func (a *Admission) restore(l *lane, saved starvationState) {
	l.blockedAt = saved.BlockedAt
	switch {
	case l.head.Slots <= 1 && !l.starved():
	case saved.Keeps && l.firstLacking() > 0: // Its team's max_slots may have been lowered.
		a.SetReserved(l.Lane, 2)
	case saved.KeepsTeam:
		a.SetReserved(l.Lane, 1)
	}
}
