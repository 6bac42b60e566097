package router

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/plenum-dispatch/plenum/events"
)

func backlog(at Lane, tasks int64, width int) *LaneLoad {
	return &LaneLoad{Lane: at, Waiting: tasks, Widest: width, Heads: slices.Repeat([]Candidate{{Slots: width}}, int(tasks))}
}

func sharesSite(teams []Team, slots int, concurrency int64, lanes ...*LaneLoad) (*Snapshot, Load) {
	pools := []Pool{{Name: "p", Slots: slots}, {Name: "open", Slots: Unlimited}}
	snapshot := NewSnapshot(Catalog{Teams: teams, Pools: pools}, twoExecutors)
	return snapshot, Load{Lanes: lanes, Workers: map[Queue]Workers{
		globalLocal: {Count: 1, Concurrency: concurrency, Free: concurrency}, globalCelery: {Count: 1, Concurrency: 2, Free: 2},
	}}
}

func TestFairShares(t *testing.T) {
	type shares = map[events.Team]float64
	flood := func(team events.Team) *LaneLoad { return backlog(in(team, "p"), 100, 1) }
	for name, c := range map[string]struct {
		a           Team
		concurrency int64
		lanes       []*LaneLoad
		want        shares
	}{
		"by weight":                   {Team{Weight: 3}, 99, []*LaneLoad{flood("a"), flood("b")}, shares{"a": 9, "b": 3}},
		"in fractions":                {Team{Weight: 9}, 1, []*LaneLoad{flood("a"), flood("b")}, shares{"a": 0.9, "b": 0.1}},
		"idle share is lent":          {Team{}, 99, []*LaneLoad{backlog(in("a", "p"), 2, 1), flood("b")}, shares{"a": 2, "b": 10}},
		"so is what a cap denies":     {Team{MaxSlots: new(1)}, 99, []*LaneLoad{flood("a"), flood("b")}, shares{"a": 1, "b": 11}},
		"and a paused team's":         {Team{IsPaused: true}, 99, []*LaneLoad{flood("a"), flood("b")}, shares{"a": 0, "b": 12}},
		"and what an executor denies": {Team{}, 99, []*LaneLoad{backlog(Lane{"a", "p", globalCelery}, 100, 1), flood("b")}, shares{"a": 2, "b": 10}},
		"an executor counts tasks":    {Team{}, 4, []*LaneLoad{backlog(in("a", "open"), 9, 5), flood("b")}, shares{"a": 10, "b": 2}},
		"another pool is no debt":     {Team{}, 99, []*LaneLoad{flood("a"), backlog(in("a", "open"), 20, 1), flood("b")}, shares{"a": 26, "b": 6}},
		"callbacks hold no slot":      {Team{}, 4, []*LaneLoad{backlog(in("a", ""), 9, 0), flood("b")}, shares{"a": 0, "b": 2}},
		"whoever holds them now":      {Team{}, 99, []*LaneLoad{{Lane: in("a", "p"), Running: 12, Slots: 12}, flood("b")}, shares{"a": 6, "b": 6}},
	} {
		c.a.Name = "a"
		snapshot, load := sharesSite([]Team{c.a}, 12, c.concurrency, c.lanes...)
		if got := snapshot.FairShares(load); !maps.EqualFunc(got, c.want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestFairSharesAreWhatAdmissionGrantsFromNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var teams []Team
		var lanes []*LaneLoad
		for i := range rapid.IntRange(1, 6).Draw(t, "teams") {
			team := Team{Name: events.Team(fmt.Sprint("team", i)), Weight: float64(rapid.IntRange(1, 10).Draw(t, "weight"))}
			team.MaxSlots = rapid.Ptr(rapid.IntRange(0, 200), true).Draw(t, "cap")
			teams, lanes = append(teams, team), append(lanes, backlog(in(team.Name, "p"), rapid.Int64Range(1, 300).Draw(t, "tasks"), 1))
		}
		snapshot, load := sharesSite(teams, rapid.IntRange(1, 400).Draw(t, "slots"), rapid.Int64Range(1, 400).Draw(t, "concurrency"), lanes...)

		granted := map[events.Team]float64{}
		for _, grant := range snapshot.Admit(load, time.Time{}).Grants {
			granted[lanes[grant.Lane].Team]++
		}
		// Admission deals whole slots, and one team may get all that the others' fractions add up to.
		var excess float64
		for team, share := range snapshot.FairShares(load) {
			if excess += granted[team] - share; math.Abs(granted[team]-share) >= float64(len(teams)) {
				t.Errorf("%s was granted %v, and its share is %v", team, granted[team], share)
			}
		}
		if math.Abs(excess) > 1e-6 {
			t.Errorf("admission granted %v slots more than the shares add up to", excess)
		}
	})
}
