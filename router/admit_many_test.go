package router

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

// crowd has busy teams of weights 1 to 3 that share a pool, on one global
// executor or each on its own.
func crowd(t failer, count, slots int, ownExecutors bool) (*simulation, []Team) {
	deployment := Deployment{MultiTeam: true, Executors: executors.List{{ModulePath: executors.LocalExecutor}}}
	concurrency := map[Queue]int64{}
	var teams []Team
	var lanes []Lane
	for i := range count {
		team := Team{Name: events.Team(fmt.Sprint("team_", i)), Weight: float64(1 + i%3)}
		lane := in(team.Name, "p")
		if ownExecutors {
			lane.Queue.Team = team.Name
			deployment.Executors = append(deployment.Executors, executors.Executor{ModulePath: executors.LocalExecutor, Team: team.Name})
		}
		teams, lanes, concurrency[lane.Queue] = append(teams, team), append(lanes, lane), int64(slots)
	}
	s := simulate(t, NewSnapshot(Catalog{Teams: teams, Pools: []Pool{{Name: "p", Slots: slots}}}, deployment), concurrency)
	for _, lane := range lanes {
		s.topUp(lane, 4*slots/count, 1, second)
	}
	return s, teams
}

func TestOnePassDealsOutAWholePoolByWeight(t *testing.T) {
	for _, ownExecutors := range []bool{false, true} {
		s, teams := crowd(t, 30, 600, ownExecutors)
		s.admit()
		for _, team := range teams {
			if got, want := s.held(team.Name), 10*int(team.Weight); got != want {
				t.Errorf("%s holds %d slots, want %d (own executors: %t)", team.Name, got, want, ownExecutors)
			}
		}
	}
}

// BenchmarkAdmission frees one slot and grants it again, among lanes that all wait.
func BenchmarkAdmission(b *testing.B) {
	const teams, slots = 100, 32
	for _, pools := range []int{1, 50, 500} {
		b.Run(fmt.Sprint("lanes=", teams*pools), func(b *testing.B) {
			var catalog Catalog
			var lanes []LaneLoad
			heads := slices.Repeat([]Candidate{{Slots: 1}}, 2*slots)
			for pool := range pools {
				catalog.Pools = append(catalog.Pools, Pool{Name: fmt.Sprint("pool_", pool), Slots: slots})
				for team := range teams {
					lane := in(events.Team(fmt.Sprint("team_", team)), catalog.Pools[pool].Name)
					lanes = append(lanes, LaneLoad{Lane: lane, Waiting: 1e6, Widest: 1, Heads: heads})
				}
			}
			admission, now := NewSnapshot(catalog, twoExecutors).NewAdmission(), time.Unix(0, 0)
			admission.SetWorkers(globalLocal, Workers{Count: 1, Concurrency: 1e6, Free: 1e6})
			for id, lane := range lanes {
				admission.SetLane(id, lane)
			}
			var running []Grant
			admit := func() {
				now = now.Add(time.Millisecond)
				for _, grant := range admission.Admit(now, math.MaxInt).Grants {
					lanes[grant.Lane].Queued++
					lanes[grant.Lane].Slots++
					running = append(running, grant)
				}
			}
			for admit(); b.Loop(); admit() {
				id := running[0].Lane
				lanes[id].Queued--
				lanes[id].Slots--
				running = running[1:]
				admission.SetLane(id, lanes[id])
			}
		})
	}
}
