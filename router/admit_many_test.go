package router

import (
	"fmt"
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

func BenchmarkAdmit(b *testing.B) {
	const slots = 2000
	for _, teams := range []int{10, 200} {
		for _, ownExecutors := range []bool{false, true} {
			b.Run(fmt.Sprintf("teams=%d/own_executors=%t", teams, ownExecutors), func(b *testing.B) {
				s, _ := crowd(b, teams, slots, ownExecutors)
				load := s.load(slots)
				for b.Loop() {
					if plan := s.snapshot.Admit(load, time.Time{}); len(plan.Grants) != slots {
						b.Fatalf("%d grants", len(plan.Grants))
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*slots), "ns/grant")
			})
		}
	}
}
