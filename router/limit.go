package router

import (
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// limit is something of which only so much may be held at once. Its key says
// what: see limit_kinds.go.
type limit struct {
	key    limitKey
	size   int64
	shared bool
	lanes  map[*lane]struct{}

	// held is the cost of the queued and running tasks, and queued counts the former.
	held, queued int64
	// workers is nil unless the limit is an executor.
	workers *Workers
	// demands sums up the waiting tasks, for each executor that they need.
	demands []*demand
	// reservers are the lanes for which room is set aside: see reservation.go.
	reservers []*lane

	// The contest for the limit's room: see contest.go.
	contest

	// accounts has one for each team that has a lane here, or a debt: see accounts.go.
	accounts []*account
	byTeam   map[events.Team]*account
	// chargedAt is the time up to which the accounts are charged.
	chargedAt time.Time
	// tracked says that the accounts were worth keeping after the last pass.
	tracked bool
	// openedIn is the number of the last pass that opened the accounts.
	openedIn int
}

// demand is the waiting tasks of one limit that need one executor.
type demand struct {
	executor *limit
	// lanes counts the entries that refer to it.
	lanes int
	tasks int64
	// widest is no less than the cost of any of the tasks.
	widest int64
}

func (m *limit) isExecutor() bool { return m.workers != nil }

func (m *limit) cost(task Candidate) int64 { return m.key.cost(1, int64(task.Slots)) }

// room is how much more may be held. It is negative after a limit was lowered
// under what is held.
func (m *limit) room() int64 {
	if m.isExecutor() {
		// Nothing is queued beyond what live workers can start: anything deeper would
		// be first come, first served.
		return min(m.size-m.held, m.workers.Free-m.queued)
	}
	return m.size - m.held
}

// fits reports whether the limit has room for a task of the lane, besides what is
// set aside for other tasks. It is the one check behind both admission and the
// reason given for a wait.
func (m *limit) fits(l *lane, task Candidate) bool {
	return m.cost(task) <= m.room()-m.setAside(l, task)
}

// startable is the most that the executors could take of the limit now. It stops
// counting once that is enough.
func (m *limit) startable(enough int64) (cost int64) {
	for _, d := range m.demands {
		// The count is capped, since tasks times width can pass what an integer holds.
		tasks := min(d.tasks, max(d.executor.room(), 0), 1<<30)
		if cost += tasks * d.widest; cost >= enough {
			break
		}
	}
	return cost
}

// binds reports whether the limit's room could be used up now, so that it matters
// whose turn it is there. While it cannot, the executors alone choose.
func (m *limit) binds() bool {
	if m.size == boundless {
		return false
	}
	free := m.room() - m.setAside(nil, Candidate{})
	return m.startable(free) >= free
}

func (m *limit) demandOn(executor *limit) *demand {
	at := slices.IndexFunc(m.demands, func(d *demand) bool { return d.executor == executor })
	if at < 0 {
		at, m.demands = len(m.demands), append(m.demands, &demand{executor: executor})
	}
	return m.demands[at]
}
