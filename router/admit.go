package router

import (
	"math"
	"time"
)

// Plan is the result of an admission pass.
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
	// Lane is an index into Load.Lanes.
	Lane int
	Candidate
}

// Admit decides which waiting tasks start now. It does not change the load.
func (s *Snapshot) Admit(load Load, now time.Time) Plan {
	p := s.newPass(load)
	p.openAccounts(load.Shares, now)

	// Executors take turns, since one's grant can change what another may do.
	for moved := true; moved; {
		moved = false
		for _, limit := range p.limits {
			if limit.kind == executorLimit && limit.room > 0 && p.fill(limit) {
				moved, p.acted = true, true
			}
		}
	}

	if deeper := p.missingHeads(); len(deeper) > 0 {
		return Plan{Deeper: deeper}
	}
	return Plan{Grants: p.grants, Shares: Shares{At: now, Limits: p.closeAccounts(), Standing: p.saveStanding()}}
}

// fill makes one decision for an executor that has room, if there is one to
// make. First each scarce pool says whose turn it is there. Then the executor
// chooses among those lanes and the lanes of pools that have room for all.
func (p *pass) fill(executor *limit) bool {
	winner := executor.contest(func(l *lane) bool { return l.waits() && p.poolLets(l) && l.next() })
	if winner == nil {
		return false
	}
	turn := p.turnAt(winner.pool)
	p.decisions++
	switch {
	case turn != nil && turn.executor.room <= 0 && !winner.keeps():
		winner.pool.keeper = turn
	case winner.pool.fits(winner, winner.head):
		goesOn := !winner.poolAccount.Fresh && !winner.executorAccount.Fresh && (turn == nil || turn == winner)
		p.grant(winner)
		for goesOn && winner.stillWins() {
			p.grant(winner)
		}
	default:
		winner.pool.keeper = winner
	}
	return true
}

// turnAt returns the lane whose turn it is at a scarce pool, and nil for a pool
// that holds nobody back.
func (p *pass) turnAt(pool *limit) *lane {
	if pool.binds && pool.decided != p.decisions {
		pool.turn, pool.decided = pool.contest((*lane).wantsPool), p.decisions
	}
	return pool.turn
}

func (p *pass) poolLets(l *lane) bool {
	turn := p.turnAt(l.pool)
	switch {
	case turn == nil || turn == l || l.keeps():
		return true
	case turn.executor.room <= 0:
		// A starved lane keeps the slot only once another would really take it.
		return true
	}
	// If the turn would fill the executor and not the pool, it is the executor
	// that binds after all.
	return turn.executor == l.executor && l.executor.room == 1 && int64(turn.head.Slots) < l.pool.room
}

func (p *pass) grant(l *lane) {
	p.grants = append(p.grants, Grant{Lane: l.index, Candidate: l.head})
	for _, limit := range l.limits() {
		limit.notePassedOver(l)
	}
	for _, limit := range l.limits() {
		limit.room -= limit.cost(l.head)
	}
	l.poolAccount.Held += int64(l.head.Slots)
	l.executorAccount.Held++
	l.poolAccount.Fresh, l.executorAccount.Fresh = false, false
	if l.keeps() {
		l.pool.keeper = nil
	}
	l.passedOver = 0
	l.taken++
	l.advance()
}

// notePassedOver marks the lanes that are about to lose their room in this limit
// to the winner, while another limit holds them. A lane that has tasks under
// way is making progress, and is left out.
func (m *limit) notePassedOver(winner *lane) {
	if m.cost(winner.head) == 0 || m.room > math.MaxInt32 {
		return
	}
	left := m.room - m.cost(winner.head)
	if left >= m.widest {
		return
	}
	for _, l := range m.lanes {
		if l == winner || left >= m.cost(l.head) || !l.waits() || l.Queued+l.Running+l.taken > 0 ||
			l.Team == winner.Team && winner.head.before(l.head) {
			continue
		}
		for _, other := range l.limits() {
			if other != m && (!other.fits(l, l.head) || other.turn != nil && other.turn != l) {
				l.passedOver |= m.kind
			}
		}
	}
}

// missingHeads finds the lanes where the pass went by an assumed head. If
// nothing could start even on the assumption that every head is narrow, the
// real heads do not matter.
func (p *pass) missingHeads() (deeper map[int]int) {
	for _, l := range p.lanes {
		needed := min(l.taken+1, l.Waiting)
		if l.closed == "" && (p.acted || l.claimed) && needed > int64(len(l.Heads)) {
			if deeper == nil {
				deeper = map[int]int{}
			}
			deeper[l.index] = int(needed)
		}
	}
	return deeper
}
