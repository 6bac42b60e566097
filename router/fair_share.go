package router

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
)

// FairShares says how many pool slots each team would hold if all of them were
// dealt afresh now: by weight at each limit, with whatever a team cannot use
// going to the others. It is what [Snapshot.Admit] tends to while the load lasts.
// A team that nobody contends with has a share of just what it holds.
//
// The load has the first head of each lane, and the tasks behind it are taken to
// be as wide.
func (s *Snapshot) FairShares(load Load) map[events.Team]float64 {
	return s.admissionOf(load).FairShares()
}

// FairShares is like [Snapshot.FairShares], for the lanes that the admission was told of.
func (a *Admission) FairShares() map[events.Team]float64 {
	var lanes []*laneShare
	var limits orderedSet[*limit]
	byLimit := map[*limit][]*laneShare{}
	for _, l := range slices.SortedFunc(maps.Values(a.lanes), func(a, b *lane) int { return a.id - b.id }) {
		share := newLaneShare(l)
		lanes = append(lanes, share)
		for _, e := range l.entries {
			limits.add(e.limit)
			byLimit[e.limit] = append(byLimit[e.limit], share)
		}
	}

	// What one limit denies a lane frees room at its others, so the limits answer each
	// other for a few rounds.
	const rounds = 8
	for round := range rounds {
		if round == rounds-1 {
			// The last only takes away, so that no limit is left overdrawn.
			for _, share := range lanes {
				share.tasks = share.granted(nil)
			}
		}
		for _, m := range limits.items {
			m.divide(byLimit[m])
		}
	}

	shares := map[events.Team]float64{}
	for _, share := range lanes {
		shares[share.Team] += share.granted(nil) * share.width
	}
	return shares
}

// laneShare is how many tasks a lane would run, and how many each of its limits allows.
type laneShare struct {
	*lane
	tasks float64
	// width is the slots of its average task.
	width float64
	// allowed is in the order of the lane's entries.
	allowed []float64
}

func newLaneShare(l *lane) *laneShare {
	tasks, slots := float64(l.Queued+l.Running), float64(l.Slots)
	if l.waits() {
		tasks, slots = tasks+float64(l.Waiting), slots+float64(l.Waiting)*float64(l.head.Slots)
	}
	return &laneShare{lane: l, tasks: tasks, width: slots / max(tasks, 1), allowed: slices.Repeat([]float64{tasks}, len(l.entries))}
}

// granted is the most tasks that its limits allow, leaving one out if that is not nil.
func (s *laneShare) granted(except *limit) float64 {
	tasks := s.tasks
	for i, e := range s.entries {
		if e.limit != except {
			tasks = min(tasks, s.allowed[i])
		}
	}
	return tasks
}

// cost is [limit.cost] for its average task.
func (s *laneShare) cost(m *limit) float64 {
	return float64(m.key.cost(1, 0)) + float64(m.key.cost(0, 1))*s.width
}

// divide divides a limit among teams by weight, and each team's part evenly among its lanes.
func (m *limit) divide(lanes []*laneShare) {
	size := m.size
	if m.isExecutor() {
		size = min(size, m.workers.Concurrency)
	}
	if size == boundless {
		return
	}
	byTeam := map[events.Team][]claim{}
	for _, share := range lanes {
		byTeam[share.Team] = append(byTeam[share.Team], claim{wants: share.granted(m) * share.cost(m), weight: 1})
	}
	var teams []claim
	for team, claims := range byTeam {
		teams = append(teams, claim{wants: wanted(claims), weight: m.byTeam[team].weight})
	}
	perWeight, perLane := evenShare(float64(size), teams), map[events.Team]float64{}
	for team, claims := range byTeam {
		perLane[team] = evenShare(perWeight*m.byTeam[team].weight, claims)
	}
	for _, share := range lanes {
		if cost := share.cost(m); cost > 0 {
			at := slices.IndexFunc(share.entries, func(e *entry) bool { return e.limit == m })
			share.allowed[at] = perLane[share.Team] / cost
		}
	}
}

type claim struct{ wants, weight float64 }

func wanted(claims []claim) (total float64) {
	for _, c := range claims {
		total += c.wants
	}
	return total
}

// evenShare is how much each unit of weight gets, once the claims that want
// less have what they want. It is infinite if there is room for all.
func evenShare(room float64, claims []claim) float64 {
	slices.SortFunc(claims, func(a, b claim) int { return cmp.Compare(a.wants/a.weight, b.wants/b.weight) })
	var weights float64
	for _, c := range claims {
		weights += c.weight
	}
	for _, c := range claims {
		// Rounding must not leave less weight than this claim's own.
		if level := max(room, 0) / max(weights, c.weight); c.wants > level*c.weight {
			return level
		}
		room, weights = room-c.wants, weights-c.weight
	}
	return math.Inf(1)
}
