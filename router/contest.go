package router

import (
	"cmp"
	"math"
	"slices"
)

// contest gives the next slot of a pool or an executor to one of the lanes that
// enter: to the team whose turn it is, and there to the best head. It returns
// nil if none enters.
func (m *limit) contest(enters func(*lane) bool) *lane {
	for _, account := range m.accounts {
		account.best = nil
	}
	for _, l := range m.lanes {
		account := l.accountAt(m)
		if (account.best == nil || l.head.before(account.best.head)) && enters(l) {
			account.best = l
		}
	}

	// The contestants share what is free and what they hold. The rest is in the
	// hands of teams that want no more of it.
	slots, weights, level := m.room, 0.0, math.Inf(1)
	for _, account := range m.accounts {
		if account.best != nil {
			slots += account.Held
			weights += account.weight
			level = min(level, account.Served)
		}
	}
	if weights == 0 {
		return nil
	}

	var winner *account
	var winnerWithin bool
	for _, account := range m.accounts {
		if account.best == nil {
			// A team earns no credit from a slot that it could not have used.
			account.Served = max(account.Served, level)
			continue
		}
		const rounding = 1e-9
		account.share = float64(slots)*account.weight/weights + rounding
		within := account.within(m.cost(account.best.head))
		if winner == nil || within && !winnerWithin || within == winnerWithin && account.before(winner) {
			winner, winnerWithin = account, within
		}
	}
	return winner.best
}

// within reports whether the team could take this much more, and stay inside its share.
func (a *account) within(cost int64) bool { return float64(a.Held+cost) <= a.share }

// stillWins reports whether a lane that has just had its turn may go on without
// another contest, each of which costs a look at every team. It may while its
// team is inside its share, and no limit is so nearly full that others' claims
// against starvation come into play.
func (l *lane) stillWins() bool {
	if !l.next() || l.pool.keeper != nil || l.executor.room <= 1 || l.pool.room < 2*l.pool.widest ||
		!l.executorAccount.within(1) || l.pool.binds && !l.poolAccount.within(int64(l.head.Slots)) {
		return false
	}
	return !slices.ContainsFunc(l.team.lanes, func(other *lane) bool { return other.waits() && other.head.before(l.head) })
}

// before reports whether it is this team's turn before the other's.
func (a *account) before(other *account) bool {
	if a.Served != other.Served {
		return a.Served < other.Served
	}
	if a.Fresh != other.Fresh {
		return a.Fresh
	}
	return cmp.Or(
		cmp.Compare(float64(a.Held)/a.weight, float64(other.Held)/other.weight),
		cmp.Compare(a.best.head.Seq, other.best.head.Seq),
	) < 0
}

func (l *lane) accountAt(m *limit) *account {
	if m.kind == poolLimit {
		return l.poolAccount
	}
	return l.executorAccount
}

// ready reports whether the head could start, or else begin to keep slots.
func (l *lane) ready() bool {
	return l.waits() && l.executor.room > 0 && (l.pool.fits(l, l.head) || l.mayKeep()) && l.team.fits(l, l.head)
}

func (l *lane) mayKeep() bool { return l.pool.keeper == nil && l.pool.room > 0 }

// next reports whether the head is ready, and no better head of its team needs
// the same scarce slots. That is how priority holds across executors.
func (l *lane) next() bool {
	if !l.ready() {
		return false
	}
	if l.head.Slots == 0 || l.keeps() || !l.team.binds && !l.pool.binds {
		return true
	}
	for _, other := range l.team.lanes {
		rivals := l.team.binds || other.pool == l.pool
		if other.executor != l.executor && rivals && other.head.Slots > 0 && other.head.before(l.head) && other.ready() {
			return false
		}
	}
	return true
}

// wantsPool reports whether the lane enters its pool's contest. It stays out if
// its team would give the executor's room to better heads. A starved lane enters
// even while its executor is full, to keep the slot.
func (l *lane) wantsPool() bool {
	if !l.next() {
		return l.waits() && l.starved() && l.mayKeep() && l.team.fits(l, l.head)
	}
	room := l.executor.room
	for _, other := range l.team.lanes {
		if other.executor == l.executor && other.head.before(l.head) && other.next() {
			room -= other.Waiting - other.taken
		}
	}
	return room > 0
}
