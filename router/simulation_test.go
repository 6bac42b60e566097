package router

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// failer is what testing.T and rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// job is a task in a simulation.
type job struct {
	Candidate
	lane     int
	duration time.Duration
	started  bool
	ends     time.Time
}

// simulation is a ledger in memory with a clock of its own. It checks after
// every pass that no limit is exceeded and that no slot idles without cause.
type simulation struct {
	t        failer
	snapshot *Snapshot
	// concurrency is that of each queue's one worker.
	concurrency map[Queue]int64

	now     time.Time
	seq     int64
	lanes   []Lane
	waiting [][]*job
	running []*job
	shares  Shares
	started []*job

	// replicas are kept from pass to pass, and take turns. With none, each pass is
	// made by Snapshot.Admit.
	replicas []*replica
	passes   int
}

// replica is an Admission, and what it was last told of each lane.
type replica struct {
	*Admission
	told map[int]LaneLoad
}

// inEveryForm runs a test with Snapshot.Admit, with a kept Admission, and with two
// that take turns and pass on what they changed.
func inEveryForm(t *testing.T, test func(t *testing.T, replicas int)) {
	for replicas, name := range []string{"one pass", "kept", "two replicas"} {
		t.Run(name, func(t *testing.T) { test(t, replicas) })
	}
}

func (s *simulation) withReplicas(count int) *simulation {
	for range count {
		s.replicas = append(s.replicas, &replica{s.snapshot.NewAdmission(), map[int]LaneLoad{}})
	}
	return s
}

// tell tells a replica of what has changed, and nothing else.
func (r *replica) tell(snapshot *Snapshot, load Load) {
	r.SetSnapshot(snapshot)
	for queue, workers := range load.Workers {
		r.SetWorkers(queue, workers)
	}
	for i, lane := range load.Lanes {
		if reflect.DeepEqual(r.told[i], *lane) {
			continue
		}
		if r.told[i] = *lane; lane.Unfinished() == 0 {
			r.RemoveLane(lane.Lane)
		} else {
			r.SetLane(i, *lane)
		}
	}
}

func (s *simulation) grantsOfOnePass() []Grant {
	load := s.load(0)
	plan := s.snapshot.Admit(load, s.now)
	for len(plan.Deeper) > 0 {
		for lane, depth := range plan.Deeper {
			s.show(load.Lanes[lane], lane, depth)
		}
		plan = s.snapshot.Admit(load, s.now)
	}
	s.shares = plan.Shares
	return plan.Grants
}

// admitByReplica shows few heads and allows few grants, so that passes stop and go on.
func (s *simulation) admitByReplica() {
	s.t.Helper()
	s.passes++
	active := s.replicas[s.passes%len(s.replicas)]
	for more := true; more; {
		active.tell(s.snapshot, s.load(2))
		pass := active.Admit(s.now, 5)
		s.start(pass.Grants)
		for _, grant := range pass.Grants {
			delete(active.told, grant.Lane)
		}
		more = pass.More
		changed := active.ChangedShares()
		for _, other := range s.replicas {
			if other != active {
				other.tell(s.snapshot, s.load(2))
				other.ApplyShares(changed)
				for lane, reserved := range pass.Reserved {
					other.SetReserved(s.lanes[lane], reserved)
				}
			}
		}
	}
}

// deciding returns the Admission that made the last pass.
func (s *simulation) deciding() *Admission {
	if len(s.replicas) == 0 {
		return s.snapshot.Waits(s.load(1)).admission
	}
	return s.replicas[s.passes%len(s.replicas)].Admission
}

func simulate(t failer, snapshot *Snapshot, concurrency map[Queue]int64) *simulation {
	return &simulation{t: t, snapshot: snapshot, concurrency: concurrency, now: time.Unix(1_800_000_000, 0)}
}

func (s *simulation) send(lane Lane, priority int64, slots int, duration time.Duration) *job {
	index := slices.Index(s.lanes, lane)
	if index < 0 {
		index = len(s.lanes)
		s.lanes, s.waiting = append(s.lanes, lane), append(s.waiting, nil)
	}
	s.seq++
	sent := &job{Candidate: Candidate{Seq: s.seq, Priority: priority, Slots: slots}, lane: index, duration: duration}
	at := len(s.waiting[index])
	for at > 0 && s.waiting[index][at-1].Priority < priority {
		at--
	}
	s.waiting[index] = slices.Insert(s.waiting[index], at, sent)
	return sent
}

// topUp keeps a few tasks waiting in a lane.
func (s *simulation) topUp(lane Lane, count, slots int, duration func() time.Duration) {
	if index := slices.Index(s.lanes, lane); index >= 0 {
		count -= len(s.waiting[index])
	}
	for range count {
		s.send(lane, 1, slots, duration())
	}
}

func (s *simulation) load(heads int) Load {
	load := Load{Workers: map[Queue]Workers{}, Shares: s.shares}
	for queue, concurrency := range s.concurrency {
		load.Workers[queue] = Workers{Count: int(min(concurrency, 1)), Concurrency: concurrency, Free: concurrency}
	}
	for i, lane := range s.lanes {
		counts := &LaneLoad{Lane: lane, Waiting: int64(len(s.waiting[i]))}
		for _, waiting := range s.waiting[i] {
			counts.Widest = max(counts.Widest, waiting.Slots)
		}
		load.Lanes = append(load.Lanes, counts)
		s.show(counts, i, heads)
	}
	for _, running := range s.running {
		counts := load.Lanes[running.lane]
		counts.Running++
		counts.Slots += int64(running.Slots)
		workers := load.Workers[counts.Queue]
		workers.Free--
		load.Workers[counts.Queue] = workers
	}
	return load
}

func (s *simulation) show(counts *LaneLoad, lane, depth int) {
	counts.Heads = nil
	for _, waiting := range s.waiting[lane][:min(depth, len(s.waiting[lane]))] {
		counts.Heads = append(counts.Heads, waiting.Candidate)
	}
}

// admit makes a pass, and returns the jobs that it started.
func (s *simulation) admit() []*job {
	s.t.Helper()
	before := len(s.started)
	if len(s.replicas) == 0 {
		s.start(s.grantsOfOnePass())
	} else {
		s.admitByReplica()
	}
	s.checkNothingIdles()
	return s.started[before:]
}

func (s *simulation) start(grants []Grant) {
	s.t.Helper()
	for _, grant := range grants {
		next := s.waiting[grant.Lane][0]
		if next.Candidate != grant.Candidate {
			s.t.Fatalf("granted %+v, but the head of its lane is %+v", grant.Candidate, next.Candidate)
		}
		if reason := s.lacks(next); reason != "" {
			s.t.Fatalf("granted %+v in %+v despite %s", next.Candidate, s.lanes[next.lane], reason)
		}
		next.started, next.ends = true, s.now.Add(next.duration)
		s.waiting[grant.Lane] = s.waiting[grant.Lane][1:]
		s.running, s.started = append(s.running, next), append(s.started, next)
	}
}

// lacks says which limit has no room for a job, by plain counting.
func (s *simulation) lacks(j *job) events.Reason {
	lane := s.lanes[j.lane]
	teamSlots, poolSlots, tasks := j.Slots, j.Slots, 1
	for _, running := range s.running {
		other := s.lanes[running.lane]
		if other.Team == lane.Team {
			teamSlots += running.Slots
		}
		if other.Pool == lane.Pool {
			poolSlots += running.Slots
		}
		if other.Queue == lane.Queue {
			tasks++
		}
	}
	team, pool := s.snapshot.teams[lane.Team], s.snapshot.pools[lane.Pool]
	parallelism := s.snapshot.deployment.Parallelism[lane.Queue.Team]
	switch {
	case team.IsPaused:
		return events.TeamPaused
	case s.concurrency[lane.Queue] == 0:
		return events.NoWorker
	case j.Slots > 0 && team.MaxSlots != nil && teamSlots > *team.MaxSlots:
		return events.TeamAtLimit
	case j.Slots > 0 && pool.Slots != Unlimited && poolSlots > pool.Slots:
		return events.PoolFull
	case int64(tasks) > s.concurrency[lane.Queue] || parallelism > 0 && tasks > parallelism:
		return events.ExecutorFull
	}
	return ""
}

// checkNothingIdles fails if a head has room everywhere, unless slots that it
// would use are kept for a wide or a starved task. Every head that is left must
// also have a reason, and the one that plain counting gives if there is one.
func (s *simulation) checkNothingIdles() {
	s.t.Helper()
	waits := s.deciding()
	for i, waiting := range s.waiting {
		if len(waiting) == 0 {
			continue
		}
		lane, head := s.lanes[i], waiting[0]
		counted, given := s.lacks(head), waits.Why(lane, head.Candidate).Reason
		if given == "" {
			s.t.Fatalf("%+v waits in %+v with no reason", head.Candidate, lane)
		}
		if given != counted && !s.slotsKeptFrom(waits, i) {
			s.t.Fatalf("%+v in %+v: the reason given is %q, and counting gives %q", head.Candidate, lane, given, counted)
		}
	}
}

func (s *simulation) slotsKeptFrom(admission *Admission, lane int) bool {
	for i, other := range s.lanes {
		if i == lane || len(s.waiting[i]) == 0 {
			continue
		}
		// Only the replica that made a reservation knows that the lane was starved.
		reserver := admission.lanes[other]
		deserves := s.waiting[i][0].Slots > 1 || reserver.starved() || len(s.replicas) > 1
		sameCap := other.Team == s.lanes[lane].Team && s.snapshot.teams[other.Team].MaxSlots != nil
		if deserves && (reserver.reserved > 0 && sameCap || reserver.reserved > 1 && other.Pool == s.lanes[lane].Pool) {
			return true
		}
	}
	return false
}

// finishNext moves the clock to the end of the next running job, and ends it.
func (s *simulation) finishNext() *job {
	s.t.Helper()
	if len(s.running) == 0 {
		s.t.Fatalf("nothing runs, so nothing will ever start")
	}
	next := slices.MinFunc(s.running, func(a, b *job) int { return a.ends.Compare(b.ends) })
	s.now = next.ends
	s.running = slices.DeleteFunc(s.running, func(j *job) bool { return j == next })
	return next
}

func (s *simulation) backlog() (count int) {
	for _, waiting := range s.waiting {
		count += len(waiting)
	}
	return count
}

// slotTime is how much each team was served until now.
func (s *simulation) slotTime() map[events.Team]float64 {
	served := map[events.Team]float64{}
	for _, j := range s.started {
		ran := j.duration - max(j.ends.Sub(s.now), 0)
		served[s.lanes[j.lane].Team] += ran.Seconds() * float64(j.Slots)
	}
	return served
}
