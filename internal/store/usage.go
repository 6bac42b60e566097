package store

import (
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// Usage is what a team holds and waits for.
type Usage struct {
	Team               events.Team
	SlotsHeld, Waiting int64
	// Active counts the tasks that are queued or running.
	Active     int64
	FairShare  float64
	OldestWait time.Duration
	// Reason is what holds the first task of the lane that has waited longest.
	Reason events.Reason
}

// Usage sums up the status for each team that has unfinished tasks, counting on
// the workers that were heard since the given time.
func (s *Status) Usage(heardSince time.Time) map[events.Team]Usage {
	load := s.Load(heardSince)
	shares, waits := s.Catalog.FairShares(load), s.Catalog.Waits(load)
	usage := map[events.Team]Usage{}
	for _, lane := range load.Lanes {
		if lane.Unfinished() == 0 {
			continue
		}
		sum := usage[lane.Team]
		sum.Team, sum.FairShare = lane.Team, shares[lane.Team]
		sum.SlotsHeld += lane.Slots
		sum.Waiting += lane.Waiting
		sum.Active += lane.Queued + lane.Running
		if waited := s.Now.Sub(s.Oldest[lane.Lane]); len(lane.Heads) > 0 && waited > sum.OldestWait {
			sum.OldestWait, sum.Reason = waited, waits.Why(lane.Lane, lane.Heads[0]).Reason
		}
		usage[lane.Team] = sum
	}
	return usage
}
