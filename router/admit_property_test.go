package router

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

// TestMain fixes the seed of the property tests. -rapid.seed=0 draws a new one.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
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

func drawWorld(t *rapid.T, replicas int) world {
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
	return world{simulate(t, NewSnapshot(catalog, deployment), concurrency).withReplicas(replicas), usable, random}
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
	inEveryForm(t, func(t *testing.T, replicas int) {
		rapid.Check(t, func(t *rapid.T) {
			w := drawWorld(t, replicas)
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
	})
}

func TestNoTaskStarvesWhileNarrowOnesKeepArriving(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
		rapid.Check(t, func(t *rapid.T) {
			w := drawWorld(t, replicas)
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
	})
}

func TestSlotTimeFollowsTheWeights(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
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

			s := simulate(t, NewSnapshot(catalog, deployment), concurrency).withReplicas(replicas)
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
	})
}
