package router

import (
	"cmp"
	"slices"
)

// contest decides which lane gets a limit's room next.
//
// Every waiting lane has an entry at each of its limits. An entry is either in the
// limit's contest, or parked on another limit that blocks the lane. It is parked
// when it comes to the top and cannot use its turn, and costs nothing from then
// until that other limit wakes it.
type contest struct {
	// byShare and byServed both hold the accounts that have an entry in the contest.
	byShare, byServed indexedHeap[*account]
	// contestedHeld and contestedWeight are sums over those accounts.
	contestedHeld   int64
	contestedWeight float64
	// lastLevel is how much the least served of them was served, when the pass last
	// found a winner. It is 0 if this pass has found none.
	lastLevel float64

	// forTurn are the entries at later limits that are parked on this one. They are
	// woken one lane at a time, as its turn comes here, so that a freed slot in a pool
	// does not wake every lane of the pool.
	forTurn parkedEntries
	// forRoom are the other entries that are parked on it. All are woken when it changes.
	forRoom parkedEntries
	// watchers are the earlier limits that must look again when this one fills or frees.
	watchers orderedSet[*limit]
}

// entry is a lane's place at one limit.
type entry struct {
	lane *lane
	// position is its index among the lane's entries.
	position int
	limit    *limit
	account  *account
	demand   *demand
	// heapIndex is its place among the account's entries.
	heapIndex int
	// parkedOn is the list that it is parked in, and parkedIndex its place there.
	parkedOn    *parkedEntries
	parkedIndex int
}

type parkedEntries []*entry

func newContest() contest {
	return contest{
		byShare: indexedHeap[*account]{
			less:  func(a, b *account) bool { return cmp.Or(cmp.Compare(a.needs(), b.needs()), a.compare(b)) < 0 },
			index: func(a *account) *int { return &a.shareIndex },
		},
		byServed: indexedHeap[*account]{
			less:  func(a, b *account) bool { return a.compare(b) < 0 },
			index: func(a *account) *int { return &a.servedIndex },
		},
	}
}

// first returns the entry whose turn it is: the best head of the team that is
// furthest under its share if that stays within it, or else of the least served.
func (m *limit) first() *entry {
	// The contestants share what is free and what they hold. The rest is in the hands
	// of teams that want no more of it.
	const rounding = 1e-9
	sharePerWeight := float64(m.room()+m.contestedHeld) / m.contestedWeight
	if under := m.byShare.top(); under.needs() <= sharePerWeight+rounding {
		return under.entries.top()
	}
	return m.byServed.top().entries.top()
}

// winner returns the lane whose turn it is at a limit, or nil if none can use its
// room. On the way it parks the entries that cannot use their turn.
func (a *Admission) winner(m *limit) *lane {
	a.open(m)
	for m.room() > 0 && m.byServed.Len() > 0 {
		e := m.first()
		l := e.lane
		reserved := l.reserved
		blocker := a.blocker(e)
		if l.reserved != reserved {
			continue // An earlier limit's contest has just made a reservation for it.
		}
		if blocker == nil {
			m.lastLevel = m.byServed.top().Served
			for _, later := range l.entries[e.position+1:] {
				if slices.ContainsFunc(l.entries[:e.position+1], func(passed *entry) bool { return later.parkedOn == &passed.limit.forTurn }) {
					a.unpark(later)
				}
				if len(m.forTurn) > 0 {
					later.limit.watchers.add(m)
				}
			}
			return l
		}
		a.park(e, blocker)
		a.preventStarvation(e, blocker)
	}
	return nil
}

// blocker returns the lane's entry at the first limit that keeps it from using its
// turn, or nil. A lane must have the turn at every earlier limit that binds, unless it
// has reserved that limit.
func (a *Admission) blocker(at *entry) *entry {
	l := at.lane
	for _, e := range l.entries {
		m := e.limit
		needsTurn := l.reserved <= e.position && e.position < at.position
		if !m.fits(l, l.head) && !e.mayReserve() || needsTurn && m.binds() && !m.lets(l, a.winner(m)) {
			return e
		}
	}
	return nil
}

// lets reports whether a lane may use a limit that binds, given whose turn it is there.
//
// If that lane would fill their common executor and not this limit, it is the executor
// that binds after all, and so the executor's accounts decide.
func (m *limit) lets(l, turn *lane) bool {
	return l == turn || turn != nil && turn.executor() == l.executor() && l.executor().room() == 1 && m.cost(turn.head) < m.room()
}

// offer has a limit that is not an executor wake the lanes that may now use its room.
func (a *Admission) offer(m *limit) {
	switch {
	case len(m.forTurn) == 0 || m.room() <= 0:
	case m.startable(1) == 0:
		// No executor could take a task. Waking lanes now would only park them again.
		for _, d := range m.demands {
			d.executor.watchers.add(m)
		}
	case m.binds():
		if turn := a.winner(m); turn != nil && turn.executor().room() == 1 {
			for _, e := range slices.Backward(m.forTurn) {
				if m.lets(e.lane, turn) && m.fits(e.lane, e.lane.head) {
					a.unpark(e)
				}
			}
		}
	default:
		a.unparkAll(&m.forTurn)
	}
}

// wake is for a limit that may have gained room.
func (a *Admission) wake(m *limit) {
	if m.room() > 0 {
		for _, e := range m.forRoom {
			e.lane.noteBlocked()
		}
		a.unparkAll(&m.forRoom)
	}
	a.notifyWatchers(m)
	a.revisit(m)
}

// revisit has the pass come back to a limit.
func (a *Admission) revisit(m *limit) {
	switch {
	case m.isExecutor():
		a.toFill.add(m)
	case len(m.forTurn) > 0:
		a.toOffer.add(m)
	}
}

func (a *Admission) notifyWatchers(m *limit) {
	for _, watcher := range m.watchers.drain() {
		a.revisit(watcher)
	}
}

func (a *Admission) park(e, blocker *entry) {
	list := &blocker.limit.forRoom
	if e.lane.reserved <= blocker.position && blocker.position < e.position && blocker.limit.binds() {
		list = &blocker.limit.forTurn
	}
	e.leave()
	e.parkedOn, e.parkedIndex = list, len(*list)
	*list = append(*list, e)
	// The lane may have had the turn at an earlier limit, which is now another's.
	for _, earlier := range e.lane.entries[:e.position] {
		a.revisit(earlier.limit)
	}
}

func (a *Admission) unpark(e *entry) {
	e.leave()
	e.enter()
	a.revisit(e.limit)
}

func (a *Admission) unparkAll(list *parkedEntries) {
	for _, e := range slices.Backward(*list) {
		a.unpark(e)
	}
}

// withdraw takes a lane out of every contest, and from wherever it is parked.
func (a *Admission) withdraw(l *lane) {
	for _, e := range l.entries {
		e.leave()
		a.revisit(e.limit)
	}
}

// enter puts an entry in its limit's contest, or moves it after a change of head.
func (e *entry) enter() {
	if e.limit.size == boundless && !e.limit.isExecutor() {
		return // It never binds, and so holds no contest.
	}
	e.account.entries.put(e)
	e.account.reorder()
}

// leave takes an entry out of the contest, or from where it is parked.
func (e *entry) leave() {
	if list := e.parkedOn; list != nil {
		last := (*list)[len(*list)-1]
		(*list)[e.parkedIndex], last.parkedIndex = last, e.parkedIndex
		*list, e.parkedOn = (*list)[:len(*list)-1], nil
	}
	if e.account.entries.has(e) {
		e.account.entries.remove(e)
		e.account.reorder()
	}
}
