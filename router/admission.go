package router

import (
	"maps"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// Admission decides which waiting tasks start. It is told of each change to the
// lanes, the workers and the catalog, and a pass then looks only at the limits
// that those changes touched. It is for one goroutine at a time.
type Admission struct {
	snapshot *Snapshot
	lanes    map[Lane]*lane
	limits   map[limitKey]*limit

	// changed are the limits that were told of a change since the last pass.
	changed orderedSet[*limit]
	// toFill are the executors that may have a grant to make, and toOffer the other
	// limits that may have to offer their room to another lane.
	toFill, toOffer orderedSet[*limit]
	// headless are the lanes that wait, and have not shown their next task.
	headless orderedSet[*lane]
	// unsaved are the limits whose accounts differ from what was last taken of them.
	unsaved orderedSet[*limit]

	// The rest describes the pass that is under way, or the next one.
	now    time.Time
	number int
	opened []*limit
	pass   Pass
}

// Pass is the result of [Admission.Admit].
type Pass struct {
	// Grants are the tasks that get their slots, in the order decided. Each has the
	// id that its lane was given in [Admission.SetLane].
	Grants []Grant
	// Reserved has the lanes whose reservation changed, by id. Another Admission over
	// the same lanes is told of these with [Admission.SetReserved].
	Reserved map[int]int
	// Headless has the ids of lanes that must show more heads before the next grant.
	Headless []int
	// More says that the pass stopped early, for want of heads or at the most grants.
	More bool
}

// lane is a lane, with its place at each of its limits.
type lane struct {
	LaneLoad
	id int
	// entries are in the order of [limitKeys].
	entries []*entry
	// head is the first waiting task, or the last that was known to be.
	head Candidate
	// closed is why none of the lane's tasks can start, whatever is freed.
	closed events.Reason

	// reserved is how many of its limits, from the first, set room aside for its head.
	reserved int
	// blockedAt has a bit for each of its limits that was full when another had room for it.
	blockedAt uint8
}

// waits reports whether the lane has a task that could start given room.
func (l *lane) waits() bool { return l.closed == "" && l.Waiting > 0 }

func (l *lane) executor() *limit { return l.entries[len(l.entries)-1].limit }

// NewAdmission returns an admission that has no lanes and no workers yet.
func (s *Snapshot) NewAdmission() *Admission {
	return &Admission{snapshot: s, lanes: map[Lane]*lane{}, limits: map[limitKey]*limit{}}
}

// SetLane adds a lane, or gives its new counts and heads. The id is the caller's
// own number for it. The caller must not change the heads afterwards.
func (a *Admission) SetLane(id int, load LaneLoad) {
	l := a.lanes[load.Lane]
	if l == nil {
		l = a.addLane(load.Lane)
	}
	l.id = id
	a.update(l, load)
	for _, e := range l.entries {
		a.changed.add(e.limit)
	}
}

// RemoveLane forgets a lane.
func (a *Admission) RemoveLane(key Lane) {
	l := a.lanes[key]
	if l == nil {
		return
	}
	a.SetLane(l.id, LaneLoad{Lane: key})
	delete(a.lanes, key)
	delete(a.pass.Reserved, l.id)
	a.headless.remove(l)
	for _, e := range l.entries {
		m := e.limit
		e.account.lanes--
		if e.demand.lanes--; e.demand.lanes == 0 {
			m.demands = slices.DeleteFunc(m.demands, func(d *demand) bool { return d == e.demand })
		}
		if delete(m.lanes, l); len(m.lanes) == 0 && !m.isExecutor() {
			delete(a.limits, m.key)
			a.changed.remove(m)
		}
	}
}

// SetWorkers gives the live workers of a queue.
func (a *Admission) SetWorkers(queue Queue, workers Workers) {
	m := a.limit(executorKey(queue))
	before := *m.workers
	if before == workers {
		return
	}
	*m.workers = workers
	a.changed.add(m)
	if (before.Count == 0) != (workers.Count == 0) {
		for l := range m.lanes {
			a.SetLane(l.id, l.LaneLoad)
		}
	}
}

// SetSnapshot replaces the catalog. That costs nothing unless [Snapshot.SameLimits] is false.
func (a *Admission) SetSnapshot(snapshot *Snapshot) {
	before := a.snapshot
	if a.snapshot = snapshot; snapshot.SameLimits(before) {
		return
	}
	resized := map[*limit]bool{}
	for key, m := range a.limits {
		size, shared := key.size(snapshot), key.shared(snapshot)
		resized[m] = size != m.size || shared != m.shared
		m.size, m.shared = size, shared
		for _, account := range m.accounts {
			if weight := snapshot.weight(account.Team); weight != account.weight {
				account.weight = weight
				a.changed.add(m)
			}
		}
	}
	for _, l := range a.lanes {
		if slices.ContainsFunc(l.entries, func(e *entry) bool { return resized[e.limit] }) || a.closure(l) != l.closed {
			a.reserve(l, 0)
			a.withdraw(l)
			a.SetLane(l.id, l.LaneLoad)
			l.takePlaces()
		}
	}
}

// SameLimits reports whether two snapshots are known to limit lanes alike, as when
// one was made of the other by a change to Dags.
func (s *Snapshot) SameLimits(other *Snapshot) bool {
	sameTeam := func(a, b Team) bool {
		sameCap := a.MaxSlots == b.MaxSlots || a.MaxSlots != nil && b.MaxSlots != nil && *a.MaxSlots == *b.MaxSlots
		return sameCap && a.Name == b.Name && a.Weight == b.Weight && a.IsPaused == b.IsPaused
	}
	return s == other || slices.EqualFunc(s.catalog.Teams, other.catalog.Teams, sameTeam) &&
		slices.Equal(s.catalog.Pools, other.catalog.Pools) && s.deployment.MultiTeam == other.deployment.MultiTeam &&
		slices.Equal(s.deployment.Executors, other.deployment.Executors) &&
		maps.Equal(s.deployment.Parallelism, other.deployment.Parallelism)
}

// Admit grants up to most tasks, and counts them as queued.
func (a *Admission) Admit(now time.Time, most int) Pass {
	a.now = now
	a.number++
	if !a.lacksHeads() {
		// 1. Limits that changed take back the lanes that were parked on them.
		for _, m := range a.changed.drain() {
			a.open(m)
			a.wake(m)
		}
	}
	// 2. Limits offer their room to the lanes whose turn it is, and executors choose
	// among those. Executors take turns, since one's grant changes what another may do.
	for len(a.pass.Grants) < most && !a.lacksHeads() {
		if m, found := a.toOffer.pop(); found {
			a.offer(m)
		} else if m, found := a.toFill.pop(); found {
			a.fill(m)
		} else {
			break
		}
	}
	// 3. Teams are charged for what they now hold, until the next pass.
	for _, m := range a.opened {
		a.close(m)
	}

	pass := a.pass
	for _, l := range a.headless.items {
		if l.headless() {
			pass.Headless = append(pass.Headless, l.id)
		}
	}
	pass.More = len(pass.Headless)+len(a.toOffer.items)+len(a.toFill.items) > 0
	a.pass, a.opened = Pass{}, a.opened[:0]
	return pass
}

func (l *lane) headless() bool { return l.waits() && len(l.Heads) == 0 }

func (a *Admission) lacksHeads() bool {
	for len(a.headless.items) > 0 && !a.headless.items[0].headless() {
		a.headless.pop()
	}
	return len(a.headless.items) > 0
}

// fill makes one decision for an executor: its next lane starts a task, or else
// reserves the room that its head lacks.
func (a *Admission) fill(executor *limit) {
	l := a.winner(executor)
	if l == nil {
		return
	}
	if lacking := l.firstLacking(); lacking < len(l.entries) {
		a.reserve(l, lacking+1)
	} else {
		a.grant(l)
	}
	for _, e := range l.entries {
		a.revisit(e.limit)
		if e.limit.room() <= e.demand.widest || len(e.limit.reservers) > 0 {
			a.notifyWatchers(e.limit)
		}
	}
}

// firstLacking is the index of the first limit that has no room for the head, or
// else the number of limits.
func (l *lane) firstLacking() int {
	for i, e := range l.entries {
		if !e.limit.fits(l, l.head) {
			return i
		}
	}
	return len(l.entries)
}

func (a *Admission) grant(l *lane) {
	a.pass.Grants = append(a.pass.Grants, Grant{Lane: l.id, Candidate: l.head})
	for _, e := range l.entries {
		a.open(e.limit)
		e.account.useTieBreak()
	}
	a.reserve(l, 0)
	load := l.LaneLoad
	load.Waiting--
	load.Queued++
	load.Slots += int64(l.head.Slots)
	load.Heads = load.Heads[1:]
	a.update(l, load)
}

// update brings a lane's limits in step with its new counts and head.
func (a *Admission) update(l *lane, load LaneLoad) {
	head, waited, tasks, slots := l.head, l.waits(), l.Queued+l.Running, l.Slots
	l.count(-1)
	l.LaneLoad = load
	l.closed = a.closure(l)
	l.count(+1)
	if len(l.Heads) > 0 {
		l.head = l.Heads[0]
	}

	if !l.waits() || l.head.Slots != head.Slots {
		// What was reserved for the old head, or blocked it, may not fit the new one.
		a.reserve(l, 0)
		a.withdraw(l)
	}
	if !l.waits() || l.Queued+l.Running > 0 {
		l.blockedAt = 0
	}
	if l.headless() {
		a.headless.add(l)
	}
	if l.head != head || l.waits() != waited || l.Queued+l.Running != tasks || l.Slots != slots {
		l.takePlaces()
	}
}

// takePlaces moves the lane and its team to where they now belong in each contest.
func (l *lane) takePlaces() {
	for _, e := range l.entries {
		if l.waits() && e.parkedOn == nil {
			e.enter()
		} else {
			e.account.reorder()
		}
	}
}

// count adds the lane's tasks to the sums at its limits, or with a sign of -1 takes them out.
func (l *lane) count(sign int64) {
	for _, e := range l.entries {
		held := sign * e.limit.key.cost(l.Queued+l.Running, l.Slots)
		e.limit.held += held
		e.limit.queued += sign * l.Queued
		e.account.hold(held)
		if !l.waits() {
			continue
		}
		e.account.waiting += sign * l.Waiting
		if e.demand.tasks == 0 {
			e.demand.widest = 0
		}
		e.demand.tasks += sign * l.Waiting
		e.demand.widest = max(e.demand.widest, e.limit.key.cost(1, int64(max(l.Widest, 1))))
	}
}

// closure returns why none of a lane's tasks can start, whatever is freed, or the empty reason.
func (a *Admission) closure(l *lane) events.Reason {
	switch {
	case a.snapshot.teams[l.Team].IsPaused:
		return events.TeamPaused
	case l.executor().workers.Count == 0:
		return events.NoWorker
	}
	for _, e := range l.entries {
		if e.limit.size == 0 {
			return e.limit.key.reason()
		}
	}
	// A lane that no longer fits stands still while the tasks at fault are taken out.
	if l.Waiting > 0 && !a.snapshot.Fits(l.Lane, l.Widest) {
		return events.PoolFull
	}
	return ""
}

func (a *Admission) addLane(key Lane) *lane {
	l := &lane{LaneLoad: LaneLoad{Lane: key}}
	executor := a.limit(executorKey(key.Queue))
	for i, limitKey := range limitKeys(key) {
		m := a.limit(limitKey)
		e := &entry{lane: l, position: i, limit: m, account: a.account(m, key.Team), demand: m.demandOn(executor)}
		e.account.lanes++
		e.demand.lanes++
		m.lanes[l], l.entries = struct{}{}, append(l.entries, e)
	}
	a.lanes[key] = l
	return l
}

// limit returns a limit, which it adds if it is new.
func (a *Admission) limit(key limitKey) *limit {
	m := a.limits[key]
	if m == nil {
		m = &limit{
			key: key, size: key.size(a.snapshot), shared: key.shared(a.snapshot),
			lanes: map[*lane]struct{}{}, byTeam: map[events.Team]*account{}, contest: newContest(),
		}
		if _, isExecutor := key.(executorKey); isExecutor {
			m.workers = &Workers{}
		}
		a.limits[key] = m
	}
	return m
}
