package router

import (
	"math"
	"math/bits"

	"github.com/plenum-dispatch/plenum/events"
)

// limitKind is one of the three limits on a task, or a set of them.
type limitKind uint8

const (
	teamLimit limitKind = 1 << iota
	poolLimit
	executorLimit
)

// boundless is the size of a limit that never binds. It is far from overflow.
const boundless = math.MaxInt64 / 4

// limit is a team's max_slots, a pool or an executor, during one pass.
type limit struct {
	kind limitKind
	size int64
	// room is negative after a limit was lowered under what is held.
	room  int64
	lanes []*lane
	// widest is no less than any waiting task takes of it.
	widest int64
	// binds says that this pass could use up the room, so that order matters.
	binds bool
	// keeper is the lane for which a pool's freed slots are kept.
	keeper   *lane
	accounts []*account
	// turn is the winner of a pool's contest, as of the decision with this number.
	turn    *lane
	decided int
}

// lane is a lane during one pass.
type lane struct {
	*LaneLoad
	index                        int
	team, pool, executor         *limit
	poolAccount, executorAccount *account
	// closed is why none of the lane's tasks can start, whatever is freed.
	closed events.Reason
	// head is the task after the taken ones.
	head  Candidate
	taken int64
	// passedOver holds the limits that went to others while the head could not
	// take them, because another limit held it.
	passedOver limitKind
	// claimed says that the lane came into the pass with a standing.
	claimed bool
}

func (l *lane) limits() [3]*limit { return [3]*limit{l.team, l.pool, l.executor} }

// waits reports whether the lane has a head that could start given room.
func (l *lane) waits() bool { return l.closed == "" && l.taken < l.Waiting }

func (l *lane) keeps() bool { return l.pool.keeper == l }

func (l *lane) starved() bool { return bits.OnesCount8(uint8(l.passedOver)) > 1 }

// advance moves to the next head. Past the heads that were given it assumes
// more of the same, which tells how many the lane really has to show.
func (l *lane) advance() {
	switch {
	case l.taken < int64(len(l.Heads)):
		l.head = l.Heads[l.taken]
	case l.taken > 0:
		l.head.Seq++
	case l.Pool != "":
		l.head = Candidate{Slots: 1}
	}
}

// cost is how much of the limit a task takes: executors count tasks, not slots.
func (m *limit) cost(task Candidate) int64 {
	if m.kind == executorLimit {
		return 1
	}
	return int64(task.Slots)
}

// fits reports whether the limit has room for a task of the lane, besides what
// is set aside for other tasks. This is the one check behind both admission
// and the reason given for a wait.
func (m *limit) fits(l *lane, task Candidate) bool {
	cost := m.cost(task)
	return cost == 0 || cost <= m.room-m.setAside(l, task)
}

// setAside is how much of the limit is held back from a task, for others.
func (m *limit) setAside(l *lane, task Candidate) (slots int64) {
	isKeeper := l.keeps() && task == l.head
	switch {
	case m.kind == poolLimit && m.keeper != nil && !isKeeper:
		return int64(m.keeper.head.Slots)
	case m.kind == teamLimit && m.size != boundless:
		for _, other := range m.lanes {
			if other.waits() && (other != l || task != l.head) &&
				(other.keeps() || !isKeeper && other.head.before(task) && other.needsTeamRoomKept()) {
				slots += int64(other.head.Slots)
			}
		}
	}
	return slots
}

// needsTeamRoomKept reports whether the head would never see enough of its
// team's max_slots free, if the team's later tasks went on taking them.
func (l *lane) needsTeamRoomKept() bool {
	return l.starved() || int64(l.head.Slots) > l.team.room && l.pool.room > 0 && l.executor.room > 0
}

// measure decides whether the limit binds, from the most that the executors
// could take out of its lanes.
func (m *limit) measure() {
	if m.size == boundless {
		return
	}
	// Floats, since room times width can pass what an integer holds.
	type demand struct{ tasks, widest float64 }
	demands := map[*limit]demand{}
	for _, l := range m.lanes {
		if l.waits() {
			sofar := demands[l.executor]
			demands[l.executor] = demand{sofar.tasks + float64(l.Waiting), max(sofar.widest, float64(l.Widest))}
		}
	}
	var slots float64
	for executor, demand := range demands {
		slots += min(demand.tasks, float64(max(executor.room, 0))) * demand.widest
	}
	m.binds = slots >= float64(m.room)
}
