package router

import (
	"math/bits"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
)

// A reservation sets room aside for one lane's head, and is the only reason for
// which a slot stays idle. A lane gets one when its turn has come and its head
//
//   - is wider than what is free, or
//   - is starved: two of its limits have each been full while the other had room.
//
// A lane reserves its limits in order, and a later one only once the earlier ones
// have room for it. So no two reservations wait for each other.

// SetReserved gives a lane the reservation that another Admission made for it: see [Pass].
func (a *Admission) SetReserved(key Lane, reserved int) {
	if l := a.lanes[key]; l != nil && l.reserved != reserved && l.waits() {
		a.reserve(l, min(reserved, len(l.entries)-1))
		for _, e := range l.entries {
			a.changed.add(e.limit)
		}
	}
}

// reserve has the lane's first so many limits set room aside for its head. 0 ends its reservation.
func (a *Admission) reserve(l *lane, count int) {
	if count == l.reserved {
		return
	}
	before := l.reserved
	l.reserved = count
	if a.pass.Reserved == nil {
		a.pass.Reserved = map[int]int{}
	}
	a.pass.Reserved[l.id] = count
	for _, e := range l.entries[:max(count, before)] {
		m := e.limit
		m.reservers = slices.DeleteFunc(m.reservers, func(other *lane) bool { return other == l })
		if e.position < count {
			m.reservers = append(m.reservers, l)
		}
		a.unparkAll(&m.forRoom)
		a.notifyWatchers(m)
		a.revisit(m)
	}
	for _, e := range l.entries[count:] {
		if e.parkedOn != nil {
			a.unpark(e) // It no longer needs the turn at the limits that are reserved.
		}
	}
}

// endsAt reports whether the limit is the last that the lane has reserved.
func (l *lane) endsAt(m *limit) bool { return l.reserved > 0 && l.entries[l.reserved-1].limit == m }

// mayReserve reports whether the lane may extend its reservation to the entry's
// limit. One reservation at a time ends at a limit, which bounds what stays idle.
func (e *entry) mayReserve() bool {
	m, l := e.limit, e.lane
	return !m.isExecutor() && e.position >= l.reserved && m.room() > m.setAside(l, l.head) &&
		!slices.ContainsFunc(m.reservers, func(other *lane) bool { return other.endsAt(m) })
}

// setAside is how much of the limit is held back from a task of a lane, for other
// tasks. With no lane it is all that is reserved.
func (m *limit) setAside(l *lane, task Candidate) (cost int64) {
	if len(m.reservers) == 0 {
		return 0
	}
	reserves := l != nil && task == l.head && slices.Contains(m.reservers, l)
	for _, other := range m.reservers {
		switch {
		case reserves && other.reserved <= l.reserved:
			// It is the task's own, or was made after it.
		case l != nil && !m.shared && other.endsAt(m) && other.Team == l.Team && task.Priority > other.head.Priority:
			// Inside one team, a higher priority still goes first.
		default:
			cost += m.cost(other.head)
		}
	}
	return cost
}

// reservedBy is how much of the limit stays idle for a team, which is charged for it.
func (m *limit) reservedBy(team events.Team) (cost int64) {
	for _, l := range m.reservers {
		if l.Team == team {
			cost += m.cost(l.head)
		}
	}
	return min(cost, max(m.room(), 0))
}

// noteBlocked records which of the lane's limits are full, at a moment when another
// has room. A lane that has tasks under way is making progress, and is left out.
func (l *lane) noteBlocked() {
	if l.Queued+l.Running > 0 {
		return
	}
	for i, e := range l.entries {
		if !e.limit.fits(l, l.head) {
			l.blockedAt |= 1 << i
		}
	}
}

func (l *lane) starved() bool { return bits.OnesCount8(l.blockedAt) > 1 }

// preventStarvation is for a lane whose turn has come at one limit while another blocks it.
func (a *Admission) preventStarvation(at, blocker *entry) {
	l := at.lane
	l.noteBlocked()
	if !l.starved() || blocker.position <= at.position {
		return
	}
	if last := l.entries[min(l.firstLacking(), at.position)]; last.mayReserve() {
		a.reserve(l, last.position+1)
	}
}
