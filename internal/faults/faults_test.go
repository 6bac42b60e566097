//go:build linux

package faults

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

func TestFaults(t *testing.T) {
	t.Parallel()
	seed := cmp.Or(*seed, rand.Uint64N(1_000_000)+1)
	t.Logf("-seed %d", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	taskCount, faults := 2000, slices.Clone(everyFault)
	if *full {
		taskCount, faults = 20_000, slices.Concat(everyFault, everyFault, slowFaults)
	}
	random.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	parcels := newWorkload(random, taskCount)

	r := &trial{cluster: startCluster(t), random: random}
	r.schedulerPath = r.newPath()
	connection, err := client.Connect(r.schedulerPath.url, adminToken, nats.IgnoreDiscoveredServers())
	must(t, "connect the scheduler", err)
	t.Cleanup(connection.Close)
	r.scheduler, r.out = startScheduler(t, connection, parcels), follow(t, connection, "")
	followers := map[string]*outStream{"a follower from the start": r.out}
	if *full {
		// What was on its way to this kind when a connection broke takes half a minute to come again.
		followers["a durable follower"] = follow(t, connection, "scheduler")
	}

	began := time.Now()
	r.fillWorkers()
	r.fillPools()
	for i, fault := range faults {
		next := &round{trial: r, name: fault.name, first: i * len(parcels) / len(faults), last: (i + 1) * len(parcels) / len(faults)}
		next.run(fault.inject)
	}
	writeFile(t, r.release, "")
	r.settle()

	for name, out := range followers {
		// What is missing may yet come. What is wrong stays wrong, and is reported below.
		holdsInTime(func() bool { return r.evidence(out).complete() })
		for _, problem := range firstFew(r.evidence(out).check()) {
			t.Errorf("by %s: %s", name, problem)
		}
	}
	found := r.evidence(r.out)
	for pool, peak := range found.peaks() {
		if peak < poolSlots[pool] {
			t.Errorf("the pool %s was never full, so its limit was not put to the test: %d slots at most", pool, peak)
		}
	}
	// It takes this many workers to fill the shared pool with tasks of one slot.
	spread := found.workersOf(workloadPrefix)
	if spread < poolSlots["shared"]/workerConcurrency {
		t.Errorf("the workload ran on only %d workers, so a large fleet was not put to the test", spread)
	}
	t.Logf("%d faults in %s, with the workload on %d workers: %s",
		len(faults), time.Since(began).Round(time.Second), spread, found.summary())
}

// fillWorkers sends as many tasks as the workers can hold, and lets go once all of them run.
// That shows that Plenum gives work to every worker.
func (r *trial) fillWorkers() {
	const prefix = "occupier-"
	release := filepath.Join(r.t.TempDir(), "release")
	dagOfExecutor := map[events.Team]string{"": "a", "team_c": "c"}
	var tasks []events.Task
	for _, process := range r.workers {
		for range workersInProcess * workerConcurrency {
			id := fmt.Sprint(prefix, len(tasks))
			tasks = append(tasks, newTask(id, dagOfExecutor[process.team], "unlimited", job{Slots: 1, Until: release}))
			r.extras = append(r.extras, id)
		}
	}
	r.scheduler.sendNow(r.t, tasks...)
	await(r.t, "every worker to be full", func() bool { return r.allRunning(tasks) })
	writeFile(r.t, release, "")
	if got, want := r.evidence(r.out).workersOf(prefix), len(r.workers)*workersInProcess; got != want {
		r.t.Errorf("%d workers got a task, want %d", got, want)
	}
}

func (r *trial) allRunning(tasks []events.Task) bool {
	latest := r.journal.refresh().latest
	return !slices.ContainsFunc(tasks, func(task events.Task) bool { return latest[task.ID].what != started })
}

// fillPools sends each pool more than it holds, and lets go once it is full. On a
// slow machine the workload alone may never get there.
func (r *trial) fillPools() {
	release := filepath.Join(r.t.TempDir(), "release")
	for pool, slots := range poolSlots {
		if slots == unlimited {
			continue
		}
		var tasks []events.Task
		for i := range slots + 5 {
			tasks = append(tasks, newTask(fmt.Sprint("filler-", pool, "-", i), "c", pool, job{Slots: 1, Until: release}))
			r.extras = append(r.extras, tasks[i].ID)
		}
		r.scheduler.sendNow(r.t, tasks...)
		await(r.t, "the pool "+pool+" to fill", func() bool { return r.allRunning(tasks[:slots]) })
	}
	writeFile(r.t, release, "")
}

// settle waits until nothing is left anywhere that could still reach a worker or
// the out stream, and the follower has read that to its end.
func (r *trial) settle() {
	r.awaitWork("the scheduler to send everything", func() bool { return int(r.scheduler.sent.Load()) == len(r.scheduler.parcels) })
	await(r.t, "the intake stream to empty", func() bool { return r.awaitStream(events.InStream).State.Msgs == 0 })
	// However long the backlog takes, patience is counted only once work stops moving.
	for idle := false; !idle; {
		before := len(r.journal.refresh().records)
		time.Sleep(time.Second)
		idle = len(r.journal.refresh().records) == before
	}
	if !holdsInTime(func() bool { return r.evidence(r.out).complete() }) {
		r.t.Fatalf("the work did not finish: %q", firstFew(r.evidence(r.out).check()))
	}
	for _, replica := range r.replicas {
		replica.awaitSlotsHeld(0)
	}
	for _, worker := range r.workers {
		worker.mustBeRunning()
	}
	await(r.t, "the outbox to empty", func() bool { return query(r.t, r.postgres.URL(), `select from plenum.outbox`) == 0 })
	r.out.awaitFinal(r.t, r.sendProbe())
	r.awaitStream(events.OutStream)
}

func (r *trial) evidence(out *outStream) evidence {
	found := evidence{
		tasks: slices.Clone(r.extras), events: map[string]string{}, records: r.journal.refresh().records, silences: r.silences,
		pools: poolSlots, consumers: consumers,
	}
	found.finals, found.runs = out.snapshot()
	for _, parcel := range r.scheduler.parcels {
		found.events[parcel.event.ID] = parcel.event.Asset.Name
		for _, task := range parcel.tasks {
			found.tasks = append(found.tasks, task.ID)
		}
	}
	return found
}

func firstFew(problems []string) []string { return problems[:min(len(problems), 20)] }
