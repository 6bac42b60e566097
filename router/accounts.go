package router

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// account is one team's use of one pool or executor.
type account struct {
	balance
	weight float64
	// waits says that the team has a lane here that could start given room.
	waits bool
	// best is the team's entry in the contest under way, if it has one.
	best *lane
	// share is what the last contest that it entered found its weight to be worth.
	share float64
}

type accountKey struct {
	limit *limit
	team  events.Team
}

func (p *pass) weight(team events.Team) float64 { return cmp.Or(p.snapshot.teams[team].Weight, 1) }

func (p *pass) account(at *limit, team events.Team) *account {
	key := accountKey{at, team}
	if p.accounts[key] == nil {
		p.accounts[key] = &account{balance: balance{Team: team}, weight: p.weight(team)}
		at.accounts = append(at.accounts, p.accounts[key])
	}
	return p.accounts[key]
}

// openAccounts charges each team for what it has held since the last pass, and
// then counts what it holds now.
func (p *pass) openAccounts(shares Shares, now time.Time) {
	elapsed := max(now.Sub(shares.At).Seconds(), 0)
	for _, saved := range shares.Limits {
		at := p.executors[Queue{Executor: saved.Executor}]
		if saved.Pool != "" {
			at = p.pools[saved.Pool]
		}
		if at == nil {
			continue
		}
		for _, balance := range saved.Accounts {
			account := p.account(at, balance.Team)
			account.balance = balance
			account.Served += float64(balance.Held) * elapsed / account.weight
			account.Held = 0
		}
	}
	for _, l := range p.lanes {
		l.poolAccount, l.executorAccount = p.account(l.pool, l.Team), p.account(l.executor, l.Team)
		l.poolAccount.Held += l.Slots
		l.executorAccount.Held += l.Queued + l.Running
		l.poolAccount.waits = l.poolAccount.waits || l.waits()
		l.executorAccount.waits = l.executorAccount.waits || l.waits()
	}
	for _, limit := range p.limits {
		limit.welcome()
	}
}

// level is the least served among the teams that were here already: of those
// that wait, or failing that of those that only hold slots.
func (m *limit) level() float64 {
	waiting, holding := math.Inf(1), math.Inf(1)
	for _, account := range m.accounts {
		switch {
		case account.Active && account.waits:
			waiting = min(waiting, account.Served)
		case account.Active:
			holding = min(holding, account.Served)
		}
	}
	for _, level := range []float64{waiting, holding} {
		if !math.IsInf(level, 1) {
			return level
		}
	}
	return 0
}

// welcome starts a team that is back from idle level with the least served. It
// keeps any debt, or sending long tasks one at a time would wipe the slate.
func (m *limit) welcome() {
	level := m.level()
	for _, account := range m.accounts {
		if !account.Active && (account.waits || account.Held > 0) {
			account.Fresh = account.Served <= level && account.Held == 0
			account.Served = max(account.Served, level)
			account.Active = true
		}
	}
}

// closeAccounts returns what the next pass must know of the shared limits.
func (p *pass) closeAccounts() (saved []limitAccounts) {
	for _, m := range p.limits {
		var entry limitAccounts
		switch first := m.lanes[0]; {
		case m.kind == poolLimit && m.size != boundless && p.snapshot.pools[first.Pool].Team == "":
			entry.Pool = first.Pool
		case m.kind == executorLimit && first.Queue.Team == "":
			entry.Executor = first.Queue.Executor
		default:
			continue
		}
		if entry.Accounts = m.balances(); len(entry.Accounts) > 0 {
			saved = append(saved, entry)
		}
	}
	return saved
}

func (m *limit) balances() (balances []balance) {
	// What teams use while there is room for all is at nobody's expense.
	if m.room > 0 && !slices.ContainsFunc(m.lanes, (*lane).waits) {
		return nil
	}
	if m.keeper != nil {
		m.keeper.poolAccount.Held += min(max(m.room, 0), int64(m.keeper.head.Slots))
	}
	level := m.level()
	for _, account := range m.accounts {
		balance := account.balance
		balance.Served -= level // Only differences count, and small numbers stay exact.
		balance.Active = account.waits || account.Held > 0
		if balance.Active || balance.Served > 0 {
			balances = append(balances, balance)
		}
	}
	return balances
}
