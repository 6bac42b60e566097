package router

import (
	"github.com/plenum-dispatch/plenum/events"
)

// pass is the working state of one admission pass.
type pass struct {
	snapshot *Snapshot
	lanes    []*lane

	teams     map[events.Team]*limit
	pools     map[string]*limit
	executors map[Queue]*limit
	// The same limits in the order of their lanes, so that a pass is repeatable.
	limits []*limit

	accounts  map[accountKey]*account
	grants    []Grant
	decisions int
	// acted says that the pass granted or kept a slot.
	acted bool
}

// newPass sets a load against the limits in the catalog.
func (s *Snapshot) newPass(load Load) *pass {
	p := &pass{
		snapshot:  s,
		decisions: 1,
		teams:     map[events.Team]*limit{},
		pools:     map[string]*limit{},
		executors: map[Queue]*limit{},
		accounts:  map[accountKey]*account{},
	}
	for _, counts := range load.Lanes {
		p.lanes = append(p.lanes, p.newLane(counts, load.Workers))
	}
	for queue, executor := range p.executors {
		// Nothing is queued beyond what live workers can start: anything deeper
		// would be first come, first served.
		startable := load.Workers[queue].Free
		for _, l := range executor.lanes {
			startable -= l.Queued
		}
		executor.room = min(executor.room, startable)
	}
	for _, limit := range p.limits {
		if limit.kind != executorLimit {
			limit.measure()
		}
	}
	p.restoreStanding(load.Shares.Standing)
	return p
}

func (p *pass) newLane(counts *LaneLoad, workers map[Queue]Workers) *lane {
	s := p.snapshot
	team := s.teams[counts.Team]
	teamSize, poolSize, parallelism := int64(boundless), int64(boundless), int64(boundless)
	if team.MaxSlots != nil {
		teamSize = int64(*team.MaxSlots)
	}
	if pool, found := s.pools[counts.Pool]; found && pool.Slots != Unlimited {
		poolSize = int64(pool.Slots)
	}
	if most := s.deployment.Parallelism[counts.Queue.Team]; most > 0 {
		parallelism = int64(most)
	}
	l := &lane{
		LaneLoad: counts,
		index:    len(p.lanes),
		team:     limitOf(p, p.teams, counts.Team, teamLimit, teamSize),
		pool:     limitOf(p, p.pools, counts.Pool, poolLimit, poolSize),
		executor: limitOf(p, p.executors, counts.Queue, executorLimit, parallelism),
	}
	for _, limit := range l.limits() {
		limit.lanes = append(limit.lanes, l)
		limit.widest = max(limit.widest, limit.cost(Candidate{Slots: max(counts.Widest, 1)}))
	}
	l.team.room -= counts.Slots
	l.pool.room -= counts.Slots
	l.executor.room -= counts.Queued + counts.Running
	l.advance()

	switch {
	case team.IsPaused:
		l.closed = events.TeamPaused
	case workers[counts.Queue].Count == 0:
		l.closed = events.NoWorker
	case teamSize == 0 && counts.Pool != "":
		l.closed = events.TeamAtLimit
	// A lane that no longer fits stands still while its misfits are taken out.
	case poolSize == 0 || counts.Waiting > 0 && !s.Fits(counts.Lane, counts.Widest):
		l.closed = events.PoolFull
	}
	return l
}

func limitOf[K comparable](p *pass, limits map[K]*limit, key K, kind limitKind, size int64) *limit {
	if limits[key] == nil {
		limits[key] = &limit{kind: kind, size: size, room: size}
		p.limits = append(p.limits, limits[key])
	}
	return limits[key]
}

// restoreStanding gives lanes back the claims that they still have a use for.
func (p *pass) restoreStanding(standings []standing) {
	if len(standings) == 0 {
		return
	}
	claims := make(map[Lane]standing, len(standings))
	for _, claim := range standings {
		claims[claim.Lane] = claim
	}
	for _, l := range p.lanes {
		claim, found := claims[l.Lane]
		if !found || !l.waits() {
			continue
		}
		l.claimed = true
		l.passedOver = claim.PassedOver
		if claim.Keeps && l.pool.keeper == nil && (l.head.Slots > 1 || l.starved()) {
			l.pool.keeper = l
			if !l.team.fits(l, l.head) {
				l.pool.keeper = nil // Its team's max_slots was lowered.
			}
		}
	}
}

func (p *pass) saveStanding() (standings []standing) {
	for _, l := range p.lanes {
		if l.waits() && (l.keeps() || l.passedOver != 0) {
			standings = append(standings, standing{Lane: l.Lane, Keeps: l.keeps(), PassedOver: l.passedOver})
		}
	}
	return standings
}
