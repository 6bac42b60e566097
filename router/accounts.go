package router

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// account is one team's use of one limit.
type account struct {
	balance
	limit  *limit
	weight float64
	// held is what the team holds of the limit, and waiting counts its tasks that
	// could start given room.
	held, waiting int64
	lanes         int
	// unsaved says that the balance has changed by more than the passing of time.
	unsaved bool

	// entries are those of its lanes that are in the contest, the best head first.
	entries                 indexedHeap[*entry]
	shareIndex, servedIndex int
}

func (s *Snapshot) weight(team events.Team) float64 { return cmp.Or(s.teams[team].Weight, 1) }

// account returns a team's account at a limit, which it adds if it is new.
func (a *Admission) account(m *limit, team events.Team) *account {
	if m.byTeam[team] == nil {
		weight := a.snapshot.weight(team)
		m.byTeam[team] = &account{
			balance: balance{Team: team, Weight: weight}, limit: m, weight: weight,
			entries: indexedHeap[*entry]{
				less:  func(a, b *entry) bool { return a.lane.head.before(b.lane.head) },
				index: func(e *entry) *int { return &e.heapIndex },
			},
		}
		m.accounts = append(m.accounts, m.byTeam[team])
	}
	return m.byTeam[team]
}

func (c *account) inContest() bool { return c.limit.byServed.has(c) }

func (c *account) hold(cost int64) {
	if c.held += cost; c.inContest() {
		c.limit.contestedHeld += cost
	}
}

// needs is the share, for each unit of weight, that the team must have for its next
// task to stay within it.
func (c *account) needs() float64 {
	return float64(c.held+c.limit.cost(c.entries.top().lane.head)) / c.weight
}

// compare orders the teams in a contest, the least served first.
func (c *account) compare(other *account) int {
	switch {
	case c.Served != other.Served:
		return cmp.Compare(c.Served, other.Served)
	case c.Fresh && !other.Fresh:
		return -1
	case other.Fresh && !c.Fresh:
		return +1
	}
	return cmp.Or(
		cmp.Compare(float64(c.held)/c.weight, float64(other.held)/other.weight),
		cmp.Compare(c.entries.top().lane.head.Seq, other.entries.top().lane.head.Seq),
	)
}

// reorder moves the account to its place in the contest, after a change to what it
// holds or to its entries.
func (c *account) reorder() {
	m, enters := c.limit, c.entries.Len() > 0
	switch {
	case enters && !c.inContest():
		m.contestedHeld += c.held
		m.contestedWeight += c.weight
	case !enters && c.inContest():
		m.contestedHeld -= c.held
		m.contestedWeight -= c.weight
	}
	if enters {
		m.byShare.put(c)
		m.byServed.put(c)
	} else {
		m.byShare.remove(c)
		m.byServed.remove(c)
	}
}

func (c *account) useTieBreak() { c.unsaved, c.Fresh = c.unsaved || c.Fresh, false }

// charge adds to each account what its team has held since the last charge.
func (m *limit) charge(now time.Time) {
	if elapsed := now.Sub(m.chargedAt).Seconds(); m.tracked && elapsed > 0 {
		for _, c := range m.accounts {
			c.Served += float64(c.Charged) * elapsed / c.Weight
		}
	}
	m.chargedAt = now
}

// level is the least served among the teams that were here already: of those that
// wait, or failing that of those that only hold slots.
func (m *limit) level() float64 {
	waiting, holding := math.Inf(1), math.Inf(1)
	for _, c := range m.accounts {
		switch {
		case c.Active && c.waiting > 0:
			waiting = min(waiting, c.Served)
		case c.Active:
			holding = min(holding, c.Served)
		}
	}
	for _, level := range []float64{waiting, holding} {
		if !math.IsInf(level, 1) {
			return level
		}
	}
	return 0
}

// open brings a limit's accounts up to the time of the pass, once in each pass.
func (a *Admission) open(m *limit) {
	if m.openedIn == a.number {
		return
	}
	m.openedIn, a.opened = a.number, append(a.opened, m)
	m.charge(a.now)
	level := m.level()
	m.lastLevel, m.contestedWeight = 0, 0
	for _, c := range m.accounts {
		if c.Weight != c.weight {
			// A debt shrinks to what it would have been at a higher weight. Otherwise
			// the new weight would count only once the others had caught up.
			c.Served -= max(c.Served-level, 0) * max(1-c.Weight/c.weight, 0)
			c.Weight, c.unsaved = c.weight, true
		}
		if !c.Active && (c.waiting > 0 || c.held > 0) {
			// A team that is back from idle starts level with the least served. It keeps
			// any debt, or sending long tasks one at a time would escape the count.
			c.Fresh = c.Served <= level && c.held == 0
			c.Served, c.Active, c.unsaved = max(c.Served, level), true, true
		}
		if c.inContest() {
			m.contestedWeight += c.weight // Summed afresh, so that rounding does not build up.
		}
	}
	m.byShare.reorder()
	m.byServed.reorder()
}

// close settles a limit's accounts at the end of a pass.
func (a *Admission) close(m *limit) {
	var waits, holds bool
	for _, c := range m.accounts {
		waits, holds = waits || c.waiting > 0, holds || c.held > 0
	}
	// What teams use while there is room for all is at nobody's expense.
	tracked := m.shared && len(m.accounts) > 1 && (waits || holds && m.room() <= 0)
	if tracked || m.tracked {
		a.unsaved.add(m)
	}
	if m.tracked = tracked; !tracked {
		m.resetAccounts()
		m.dropAccounts(0)
		return
	}
	for _, c := range m.accounts {
		before := c.balance
		c.Charged, c.Active = c.held+m.reservedBy(c.Team), c.waiting > 0 || c.held > 0
		if c.Active && !c.inContest() {
			// A team earns no credit from a slot that it could not have used.
			c.Served = max(c.Served, m.lastLevel)
		}
		c.unsaved = c.unsaved || c.balance != before
	}
	m.dropAccounts(m.level())
}

func (m *limit) resetAccounts() {
	for _, c := range m.accounts {
		c.balance, c.unsaved = balance{Team: c.Team, Weight: c.weight}, false
	}
}

// dropAccounts forgets the teams that have neither a lane here nor a debt.
func (m *limit) dropAccounts(level float64) {
	m.accounts = slices.DeleteFunc(m.accounts, func(c *account) bool {
		if c.lanes > 0 || c.unsaved || c.Served > level {
			return false
		}
		delete(m.byTeam, c.Team)
		return true
	})
}

// Shares returns all of fair share's accounts, as of the last pass.
func (a *Admission) Shares() Shares {
	shares := Shares{At: a.now}
	for _, m := range a.limits {
		if m.tracked {
			shares.Limits = append(shares.Limits, a.balances(m, func(*account) bool { return true }))
		}
	}
	slices.SortFunc(shares.Limits, func(a, b limitAccounts) int {
		return cmp.Or(cmp.Compare(a.Pool, b.Pool), cmp.Compare(a.Executor, b.Executor))
	})
	return shares
}

// ChangedShares returns the accounts that passes have changed since its last call.
func (a *Admission) ChangedShares() Shares {
	shares := Shares{At: a.now}
	for _, m := range a.unsaved.drain() {
		changed := a.balances(m, func(c *account) bool { return c.unsaved })
		if len(changed.Accounts) > 0 || !m.tracked {
			shares.Limits = append(shares.Limits, changed)
		}
		for _, c := range m.accounts {
			c.unsaved = false
		}
	}
	return shares
}

func (a *Admission) balances(m *limit, wanted func(*account) bool) limitAccounts {
	saved := limitAccounts{storedKey: storedKeyOf(m.key)}
	m.charge(a.now)
	for _, c := range m.accounts {
		if wanted(c) {
			saved.Accounts = append(saved.Accounts, c.balance)
		}
	}
	return saved
}

// ApplyShares takes over accounts from [Admission.Shares], or from each later
// [Admission.ChangedShares] in turn. The lanes must have been set.
func (a *Admission) ApplyShares(shares Shares) {
	a.now = shares.At
	for _, saved := range shares.Limits {
		m := a.limits[saved.limitKey()]
		if m == nil {
			continue
		}
		m.charge(shares.At)
		if m.tracked = len(saved.Accounts) > 0; !m.tracked {
			m.resetAccounts()
		}
		for _, balance := range saved.Accounts {
			c := a.account(m, balance.Team)
			c.balance = balance
			c.Weight = cmp.Or(c.Weight, c.weight)
		}
		a.changed.add(m)
	}
}
