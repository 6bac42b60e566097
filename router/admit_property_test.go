package router

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

// TestMain fixes the seed of the property tests. -rapid.seed=0 draws a new one.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "150", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// world is a random installation, with every lane that its teams may use.
type world struct {
	*simulation
	usable []Lane
	random *rand.Rand
}

// drawReplicas draws one of the forms of [inEveryForm].
func drawReplicas(t *rapid.T) int { return rapid.SampledFrom([]int{1, 2, 0}).Draw(t, "replicas") }

func drawWorld(t *rapid.T) world {
	catalog := Catalog{Pools: []Pool{
		{Name: "first", Slots: rapid.IntRange(1, 8).Draw(t, "first pool")},
		{Name: "second", Slots: rapid.SampledFrom([]int{Unlimited, 1, 2, 5, 20}).Draw(t, "second pool")},
	}}
	deployment := Deployment{MultiTeam: true, Parallelism: map[events.Team]int{"": rapid.IntRange(0, 8).Draw(t, "parallelism")}}
	concurrency := map[Queue]int64{}
	addQueue := func(queue Queue) {
		deployment.Executors = append(deployment.Executors, executors.Executor{Team: queue.Team, ModulePath: queue.Executor})
		concurrency[queue] = rapid.Int64Range(1, 10).Draw(t, "concurrency")
	}
	addQueue(globalLocal)
	addQueue(globalCelery)

	var usable []Lane
	for i := range rapid.IntRange(1, 5).Draw(t, "teams") {
		team := Team{Name: events.Team(fmt.Sprint("team_", i)), Weight: float64(rapid.IntRange(1, 10).Draw(t, "weight"))}
		if rapid.Bool().Draw(t, "capped") {
			team.MaxSlots = new(rapid.IntRange(1, 6).Draw(t, "max_slots"))
		}
		own := Pool{Name: "own_" + string(team.Name), Slots: rapid.IntRange(1, 4).Draw(t, "own pool"), Team: team.Name}
		ownQueue := Queue{Team: team.Name, Executor: executors.LocalExecutor}
		catalog.Teams, catalog.Pools = append(catalog.Teams, team), append(catalog.Pools, own)
		addQueue(ownQueue)
		for _, pool := range []string{"first", "second", own.Name} {
			for _, queue := range []Queue{globalLocal, globalCelery, ownQueue} {
				usable = append(usable, Lane{Team: team.Name, Pool: pool, Queue: queue})
			}
		}
	}
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	return world{simulate(t, NewSnapshot(catalog, deployment), concurrency).withReplicas(drawReplicas(t)), usable, random}
}

func (w world) anyLane() Lane { return w.usable[w.random.IntN(len(w.usable))] }

func (w world) anyWidth(lane Lane) int {
	slots := 1 + w.random.IntN(6)
	for !w.snapshot.Fits(lane, slots) {
		slots--
	}
	return slots
}

func (w world) anyDuration() time.Duration {
	return time.Duration(1+w.random.IntN(1000)) * time.Millisecond
}

// The simulation itself checks the limits, and that no slot idles.
func TestEveryTaskStartsWithinTheLimits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := drawWorld(t)
		for range 8 {
			for range w.random.IntN(25) {
				lane, slots := w.anyLane(), 1
				switch w.random.IntN(8) {
				case 0:
					lane.Pool, slots = "", 0
				case 1, 2:
					slots = w.anyWidth(lane)
				}
				w.send(lane, w.random.Int64N(3), slots, w.anyDuration())
			}
			w.admit()
			for range w.random.IntN(len(w.running) + 1) {
				w.finishNext()
				w.admit()
			}
		}
		for w.backlog() > 0 {
			w.finishNext()
			w.admit()
		}
	})
}

// change gives a team another weight or pause, a pool or a cap more slots, or a queue other workers.
func (w world) change() {
	catalog := w.snapshot.Catalog()
	catalog.Teams, catalog.Pools = slices.Clone(catalog.Teams), slices.Clone(catalog.Pools)
	team, pool := &catalog.Teams[w.random.IntN(len(catalog.Teams))], &catalog.Pools[w.random.IntN(len(catalog.Pools))]
	switch w.random.IntN(5) {
	case 0:
		team.Weight = float64(1 + w.random.IntN(10))
	case 1:
		team.IsPaused = !team.IsPaused
	case 2:
		team.MaxSlots = []*int{nil, new(0), new(6), new(7)}[w.random.IntN(4)] // No task is wider than 6.
	case 3:
		pool.Slots = []int{Unlimited, 0, 6, 9}[w.random.IntN(4)]
	default:
		queue := w.anyLane().Queue
		w.concurrency[queue] = w.random.Int64N(8)
	}
	w.snapshot = w.snapshot.With(catalog, w.snapshot.Deployment())
}

func TestLimitsHoldAndNothingIdlesWhileTheCatalogChanges(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := drawWorld(t)
		for range 40 {
			for range w.random.IntN(5) {
				lane := w.anyLane()
				w.send(lane, w.random.Int64N(3), w.anyWidth(lane), w.anyDuration())
			}
			w.change()
			for range w.random.IntN(len(w.running) + 1) {
				w.finishNext()
			}
			w.admit()
		}
	})
}

func TestNoTaskStarvesWhileNarrowOnesKeepArriving(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := drawWorld(t)
		busy := make([]Lane, rapid.IntRange(1, 8).Draw(t, "busy lanes"))
		for i := range busy {
			busy[i] = w.anyLane()
		}
		step := func() {
			for _, lane := range busy {
				w.topUp(lane, 12, 1, w.anyDuration)
			}
			w.admit()
			w.finishNext()
		}
		for range 20 {
			step()
		}
		lane := w.anyLane()
		sent := w.send(lane, 1, w.anyWidth(lane), time.Second)
		for steps := 0; !sent.started; steps++ {
			if steps == 5000 {
				t.Fatalf("%+v in %+v has not started, after %d other tasks", sent.Candidate, lane, len(w.started))
			}
			step()
		}
	})
}

func TestSlotTimeFollowsTheWeights(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		slots := rapid.IntRange(1, 12).Draw(t, "slots")
		catalog := Catalog{Pools: []Pool{{Name: DefaultPool, Slots: DefaultPoolSlots}}}
		deployment := Deployment{MultiTeam: true, Executors: executors.List{{ModulePath: executors.LocalExecutor}}}
		concurrency := map[Queue]int64{globalLocal: 100}
		binding := rapid.SampledFrom([]string{"pool", "pool, own executors", "parallelism", "workers", "all"}).Draw(t, "what binds")
		if binding != "parallelism" && binding != "workers" {
			catalog.Pools[0].Slots = slots
		}
		if binding == "parallelism" || binding == "all" {
			deployment.Parallelism = map[events.Team]int{"": slots}
		}
		if binding == "workers" || binding == "all" {
			concurrency[globalLocal] = int64(slots)
		}

		var lanes []Lane
		var lengths []int
		var weights float64
		for i := range rapid.IntRange(2, 5).Draw(t, "teams") {
			team := Team{Name: events.Team(fmt.Sprint("team_", i)), Weight: float64(rapid.IntRange(1, 10).Draw(t, "weight"))}
			lane := Lane{Team: team.Name, Pool: DefaultPool, Queue: globalLocal}
			if binding == "pool, own executors" {
				lane.Queue.Team = team.Name
				deployment.Executors = append(deployment.Executors, executors.Executor{Team: team.Name, ModulePath: executors.LocalExecutor})
				concurrency[lane.Queue] = 100
			}
			catalog.Teams, lanes = append(catalog.Teams, team), append(lanes, lane)
			lengths = append(lengths, rapid.IntRange(100, 1000).Draw(t, "milliseconds a task"))
			weights += team.Weight
		}

		s := simulate(t, NewSnapshot(catalog, deployment), concurrency).withReplicas(drawReplicas(t))
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		// Long enough for the smallest share to come to 40 of the longest tasks.
		var long float64
		for i, team := range catalog.Teams {
			long = max(long, 40*1.5*float64(lengths[i])/1000*weights/team.Weight/float64(slots))
		}
		for start := s.now; s.now.Sub(start).Seconds() < max(long, 30); s.finishNext() {
			for i, lane := range lanes {
				s.topUp(lane, slots+1, 1, func() time.Duration {
					return time.Duration(lengths[i]/2+random.IntN(lengths[i])) * time.Millisecond
				})
			}
			s.admit()
		}

		served, total := s.slotTime(), 0.0
		for _, seconds := range served {
			total += seconds
		}
		for _, team := range catalog.Teams {
			if ratio := served[team.Name] / total / (team.Weight / weights); math.Abs(ratio-1) > 0.05 {
				t.Fatalf("%s was served %.3f times its share: %v", team.Name, ratio, served)
			}
		}
	})
}
