//go:build linux

package faults

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// trial is the state of one run of [TestFaults].
type trial struct {
	*cluster
	random        *rand.Rand
	scheduler     *scheduler
	schedulerPath natsPath
	out           *outStream

	// extras are the tasks that were sent beside the workload.
	extras   []string
	silences []silence
	// release is the file that ends the last round's held tasks.
	release string
}

// round is one fault, and the share of the workload that is sent around it.
type round struct {
	*trial
	name string
	// first and last bound its parcels.
	first, last int
	// held are tasks that run from before the fault until well after it.
	held   []string
	struck instant
}

func (r *round) run(inject func(*round) func()) {
	began := time.Now()
	release := filepath.Join(r.t.TempDir(), "release")
	r.hold(release)
	mend := inject(r)
	r.scheduler.allow(r.last)
	mend()

	// The last round's tasks have by now lived through two faults and a recovery.
	if r.release != "" {
		writeFile(r.t, r.release, "")
	}
	r.release = release
	running, coming := r.inFlight()
	r.t.Logf("%5.1fs %s, with %d tasks running and %d on their way", time.Since(began).Seconds(), r.name, running, coming)
	if running < len(r.held) {
		r.t.Errorf("%s: only %d tasks were running", r.name, running)
	}
}

// hold starts a task on each executor, so that however slow this test is, there
// is work in flight when the fault strikes.
func (r *round) hold(release string) {
	var tasks []events.Task
	for _, dag := range []string{pick(r.random, "a", "b"), "c"} {
		id := fmt.Sprint("held-", len(r.extras))
		task := newTask(id, dag, "shared", job{Slots: 1, Until: release})
		task.PriorityWeight = new(int64(2))
		tasks, r.held, r.extras = append(tasks, task), append(r.held, id), append(r.extras, id)
	}
	r.scheduler.sendNow(r.t, tasks...)
	await(r.t, "the held tasks to start, before: "+r.name, func() bool {
		r.journal.refresh()
		return !slices.ContainsFunc(r.held, func(id string) bool { return r.journal.latest[id].what != started })
	})
}

// strike sends most of the round's work, and returns when some of it has started
// and the rest is on its way.
func (r *round) strike() {
	count := r.last - r.first
	r.scheduler.allow(r.first + count*3/4)
	mark := r.scheduler.parcels[r.first+r.random.IntN(count/4)].tasks
	r.awaitWork("work to move, before: "+r.name, func() bool {
		r.journal.refresh()
		return slices.ContainsFunc(mark, func(task events.Task) bool { return r.journal.latest[task.ID].what != "" })
	})
	r.struck = now()
}

// awaitWork waits for as long as tasks keep starting or ending, since a backlog
// on a starved machine can outlast any deadline.
func (r *trial) awaitWork(what string, condition func() bool) {
	r.t.Helper()
	for done := false; !done; {
		before := len(r.journal.refresh().records)
		await(r.t, what, func() bool { done = condition(); return done || len(r.journal.refresh().records) > before })
		time.Sleep(5 * time.Millisecond) // Or this would spin while work moves.
	}
}

// sendProbe sends a task past its team's backlog, and returns its id once it has run.
func (r *trial) sendProbe() string {
	id := fmt.Sprint("probe-", len(r.extras))
	r.extras = append(r.extras, id)
	task := newTask(id, "a", "shared", job{Slots: 1})
	task.PriorityWeight = new(int64(2))
	r.scheduler.sendNow(r.t, task)
	await(r.t, id+" to run", func() bool { return r.journal.refresh().latest[id].what == ended })
	return id
}

// inFlight counts, by the workers' records, the tasks that were running when the
// fault struck, and those of the workload that were on their way to a start.
func (r *round) inFlight() (running, coming int) {
	state := map[string]happening{}
	for _, one := range r.journal.refresh().records {
		if one.at < r.struck {
			state[one.id] = one.what
		}
	}
	for id, what := range state {
		if what == started && !r.finalBefore(id, r.struck) {
			running++
		}
	}
	for _, parcel := range r.scheduler.parcels[:r.first+(r.last-r.first)*3/4] {
		for _, task := range parcel.tasks {
			if state[task.ID] == "" && !r.finalBefore(task.ID, r.struck) {
				coming++
			}
		}
	}
	return running, coming
}

func (r *trial) finalBefore(id string, at instant) bool {
	r.out.mutex.Lock()
	defer r.out.mutex.Unlock()
	finals := r.out.finals[id]
	return len(finals) > 0 && finals[0].at < at
}
