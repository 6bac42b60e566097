//go:build linux

package faults

import (
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// fault is a kind of fault. Its function calls [round.strike] to break something,
// makes sure that this was felt, and returns what mends it.
type fault struct {
	name   string
	inject func(*round) (mend func())
}

var (
	cut     = (*testbed.TCPProxy).Cut
	stall   = (*testbed.TCPProxy).Stall
	restore = (*testbed.TCPProxy).Restore
)

var everyFault = []fault{
	{"kill the first replica", func(r *round) func() { return r.killReplicas(r.replicas[0]) }},
	{"kill the second replica", func(r *round) func() { return r.killReplicas(r.replicas[1]) }},
	{"kill both replicas beyond the lease", func(r *round) func() {
		defer r.outlastLease()
		return r.killReplicas(r.replicas...)
	}},
	{"kill a worker process", (*round).killWorker},
	{"stall a worker process beyond the lease", (*round).stallWorker},
	{"kill the intake stream's leader", func(r *round) func() { return r.killLeader(events.InStream) }},
	{"crash Postgres", (*round).crashPostgres},
	{"cut both replicas from Postgres", func(r *round) func() { return r.breakPostgres(cut, r.replicas...) }},
	{"stall a replica's Postgres beyond the lease", func(r *round) func() {
		defer r.outlastLease()
		return r.breakPostgres(stall, pick(r.random, r.replicas...))
	}},
	{"cut a replica from NATS", func(r *round) func() { return r.breakNATS(cut) }},
	{"stall a replica's NATS", func(r *round) func() { return r.breakNATS(stall) }},
	{"cut the workers and the scheduler for a moment", (*round).cutClients},
}

// slowFaults are variants that only the full form has time for.
var slowFaults = []fault{
	{"kill the out stream's leader", func(r *round) func() { return r.killLeader(events.OutStream) }},
	{"cut a replica from Postgres beyond the lease", func(r *round) func() {
		defer r.outlastLease()
		return r.breakPostgres(cut, pick(r.random, r.replicas...))
	}},
	{"stall both replicas' Postgres beyond the lease", func(r *round) func() {
		defer r.outlastLease()
		return r.breakPostgres(stall, r.replicas...)
	}},
}

// outlastLease is the length of an outage, not a wait for something to happen.
func (r *round) outlastLease() { time.Sleep(time.Duration(r.struck-now()) + lease + lease/4) }

func (r *round) killReplicas(replicas ...*replica) func() {
	r.strike()
	for _, victim := range replicas {
		victim.kill()
	}
	return func() { r.startReplicas(replicas...) }
}

// holder returns a worker process that is running one of the round's held tasks, and that task.
func (r *round) holder() (*workerProcess, string) {
	id := pick(r.random, r.held...)
	name := r.journal.latest[id].worker
	return r.workers[slices.IndexFunc(r.workers, func(w *workerProcess) bool { return slices.Contains(w.names, name) })], id
}

// noteSilence records that a process's workers could not be heard from the strike until now.
func (r *round) noteSilence(victim *workerProcess) {
	until := now()
	for _, name := range victim.names {
		r.silences = append(r.silences, silence{name, r.struck, until})
	}
}

func (r *round) awaitLost(id string) {
	if outcome := r.out.awaitFinal(r.t, id); outcome.Reason != events.WorkerLost {
		r.t.Fatalf("%s ended as %s %s, want worker_lost", id, outcome.State, outcome.Reason)
	}
}

func (r *round) killWorker() func() {
	victim, id := r.holder()
	r.strike()
	victim.kill()
	r.noteSilence(victim)
	return func() {
		r.startWorker(victim)
		r.awaitLost(id)
	}
}

func (r *round) stallWorker() func() {
	victim, id := r.holder()
	r.strike()
	victim.path.each(stall)
	r.awaitLost(id)
	return func() {
		victim.path.each(restore)
		r.noteSilence(victim)
		victim.await("the worker to stop its lost task", func() bool { return r.journal.refresh().latest[id].what == stopped })
	}
}

// cutClients excuses no loss, since each path is back at once.
func (r *round) cutClients() func() {
	// A worker that is still reconnecting after an earlier fault has no connection to lose.
	for _, victim := range r.workers {
		victim.await("every worker to be connected", func() bool {
			return victim.logged("reconnected to NATS") >= victim.logged("lost NATS")
		})
	}
	r.strike()
	r.schedulerPath.each(cut)
	for _, victim := range r.workers {
		before := victim.logged("lost NATS")
		victim.path.each(cut)
		victim.path.each(restore)
		victim.await("every worker to lose NATS", func() bool {
			return victim.logged("lost NATS") >= before+workersInProcess
		})
	}
	return func() { r.schedulerPath.each(restore) }
}
