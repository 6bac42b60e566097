package router

import (
	"cmp"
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
	p := s.newPass(load)
	appetites := make(map[*lane]*appetite, len(p.lanes))
	for _, l := range p.lanes {
		appetites[l] = newAppetite(l)
	}
	for queue, executor := range p.executors {
		executor.size = min(executor.size, load.Workers[queue].Concurrency)
	}

	// What one limit denies a lane frees room at its other two, so the limits
	// answer each other for a few rounds.
	const rounds = 8
	for round := range rounds {
		if round == rounds-1 {
			// The last only takes away, so that no limit is left overdrawn.
			for _, a := range appetites {
				a.tasks = a.granted(nil)
			}
		}
		for _, limit := range p.limits {
			p.deal(limit, appetites)
		}
	}

	shares := map[events.Team]float64{}
	for _, l := range p.lanes {
		shares[l.Team] += appetites[l].granted(nil) * appetites[l].width
	}
	return shares
}

// appetite is how many tasks a lane would run, and how many each of its limits allows.
type appetite struct {
	*lane
	tasks, width float64
	allowed      [3]float64
}

func newAppetite(l *lane) *appetite {
	tasks, slots := float64(l.Queued+l.Running), float64(l.Slots)
	if l.waits() {
		tasks, slots = tasks+float64(l.Waiting), slots+float64(l.Waiting)*float64(l.head.Slots)
	}
	return &appetite{lane: l, tasks: tasks, width: slots / max(tasks, 1), allowed: [3]float64{tasks, tasks, tasks}}
}

// granted is the most tasks that its limits allow, leaving one out if that is not nil.
func (a *appetite) granted(except *limit) float64 {
	tasks := a.tasks
	for i, limit := range a.limits() {
		if limit != except {
			tasks = min(tasks, a.allowed[i])
		}
	}
	return tasks
}

// cost is [limit.cost] for its average task.
func (a *appetite) cost(at *limit) float64 {
	if at.kind == executorLimit {
		return 1
	}
	return a.width
}

// deal divides a limit among teams by weight, and each team's part evenly among its lanes.
func (p *pass) deal(at *limit, appetites map[*lane]*appetite) {
	if at.size == boundless {
		return
	}
	byTeam := map[events.Team][]claim{}
	for _, l := range at.lanes {
		a := appetites[l]
		byTeam[l.Team] = append(byTeam[l.Team], claim{wants: a.granted(at) * a.cost(at), weight: 1})
	}
	var teams []claim
	for team, lanes := range byTeam {
		teams = append(teams, claim{wants: wanted(lanes), weight: p.weight(team)})
	}
	level := waterLevel(float64(at.size), teams)
	for _, l := range at.lanes {
		if a := appetites[l]; a.cost(at) > 0 {
			limits := l.limits()
			a.allowed[slices.Index(limits[:], at)] = waterLevel(level*p.weight(l.Team), byTeam[l.Team]) / a.cost(at)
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

// waterLevel is how much each unit of weight gets, once the claims that want
// less have what they want. It is infinite if there is room for all.
func waterLevel(room float64, claims []claim) float64 {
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
