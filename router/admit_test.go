package router

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

const celery = "airflow.providers.celery.executors.celery_executor.CeleryExecutor"

var (
	globalLocal  = Queue{Executor: executors.LocalExecutor}
	globalCelery = Queue{Executor: celery}
	twoExecutors = Deployment{MultiTeam: true, Executors: executors.List{{ModulePath: executors.LocalExecutor}, {ModulePath: celery}}}
)

// site has two global executors, each with one worker of the given concurrency.
func site(t *testing.T, concurrency int64, teams []Team, pools ...Pool) *simulation {
	return simulate(t, NewSnapshot(Catalog{Teams: teams, Pools: pools}, twoExecutors),
		map[Queue]int64{globalLocal: concurrency, globalCelery: concurrency})
}

func in(team events.Team, pool string) Lane { return Lane{Team: team, Pool: pool, Queue: globalLocal} }

func second() time.Duration { return time.Second }

func (s *simulation) held(team events.Team) (slots int) {
	for _, running := range s.running {
		if s.lanes[running.lane].Team == team {
			slots += running.Slots
		}
	}
	return slots
}

func (s *simulation) wantNext(want ...*job) {
	s.t.Helper()
	for i, job := range want {
		s.finishNext()
		if got := s.admit(); !slices.Equal(got, want[i:i+1]) {
			s.t.Fatalf("slot %d: want %+v to start alone, got %d others", i, job.Candidate, len(got))
		}
	}
}

func TestQuietTeamTakesTheNextFreeSlot(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
		for _, slots := range []int{1, 2, 32} {
			s := site(t, 100, nil, Pool{Name: "p", Slots: slots}).withReplicas(replicas)
			s.topUp(in("flood", "p"), 1000, 1, second)
			for range 100 {
				s.admit()
				s.finishNext()
			}
			s.admit()
			quiet := s.send(in("quiet", "p"), -5, 1, time.Second)
			s.admit()
			s.wantNext(quiet)
		}
	})
}

func TestPriorityCountsInsideATeamOnly(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
		s := site(t, 100, nil, Pool{Name: "p", Slots: 4}).withReplicas(replicas)
		for range 10 {
			s.send(in("loud", "p"), 1<<62, 1, time.Second)
			s.send(in("meek", "p"), -1<<62, 1, time.Second)
		}
		s.admit()
		if s.held("loud") != 2 || s.held("meek") != 2 {
			t.Errorf("loud holds %d and meek %d, want 2 each", s.held("loud"), s.held("meek"))
		}
	})
}

func TestPriorityHoldsAcrossATeamsLanes(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
		open, scarce := Pool{Name: "p", Slots: Unlimited}, Pool{Name: "p", Slots: 1}
		for name, c := range map[string]struct {
			maxSlots    *int
			pool        Pool
			concurrency int64
			other       Lane
		}{
			"one executor": {nil, open, 1, in("team", "q")},
			"one pool":     {nil, scarce, 9, Lane{Team: "team", Pool: "p", Queue: globalCelery}},
			"one cap":      {new(1), open, 9, Lane{Team: "team", Pool: "q", Queue: globalCelery}},
		} {
			t.Run(name, func(t *testing.T) {
				s := site(t, c.concurrency, []Team{{Name: "team", MaxSlots: c.maxSlots}}, c.pool, Pool{Name: "q", Slots: 9}).withReplicas(replicas)
				s.send(in("team", "p"), 0, 1, time.Second)
				s.admit()
				low := s.send(in("team", "p"), 1, 1, time.Second)
				high := s.send(c.other, 10, 1, time.Second)
				middle := s.send(in("team", "p"), 5, 1, time.Second)
				s.wantNext(high, middle, low)
			})
		}
	})
}

func TestCallbackGoesFirstAndNeedsNoSlot(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
		s := site(t, 1, []Team{{Name: "team", MaxSlots: new(1)}}, Pool{Name: "p", Slots: 1}).withReplicas(replicas)
		s.send(in("team", "p"), 1, 1, time.Second)
		s.admit()
		task := s.send(in("team", "p"), 1000, 1, time.Second)
		callback := s.send(in("team", ""), 1, 0, time.Second)
		s.wantNext(callback, task)
	})
}

func TestIdleShareIsLentAndTakenBack(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
		s := site(t, 100, []Team{{Name: "big", Weight: 3}, {Name: "small", Weight: 1}}, Pool{Name: "p", Slots: 8}).withReplicas(replicas)
		s.topUp(in("small", "p"), 50, 1, second)
		if s.admit(); s.held("small") != 8 {
			t.Fatalf("alone, small holds %d of 8", s.held("small"))
		}
		s.topUp(in("big", "p"), 50, 1, second)
		for range 8 {
			s.finishNext()
			s.admit()
		}
		if s.held("big") != 6 || s.held("small") != 2 {
			t.Errorf("big holds %d and small %d, want 6 and 2", s.held("big"), s.held("small"))
		}
	})
}

func TestSendingLongTasksOneAtATimeGainsNothing(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
		s := site(t, 100, nil, Pool{Name: "p", Slots: 1}).withReplicas(replicas)
		var long *job
		for range 2000 {
			s.topUp(in("short", "p"), 2, 1, second)
			s.admit()
			if long == nil || long.started && !slices.Contains(s.running, long) {
				long = s.send(in("long", "p"), 1, 1, 20*time.Second)
				s.admit()
			}
			s.finishNext()
		}
		if served := s.slotTime(); served["long"] > 1.05*served["short"] {
			t.Errorf("slot-time is %v", served)
		}
	})
}

func TestWideTaskIsChargedForKeptSlots(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
		s := site(t, 100, nil, Pool{Name: "p", Slots: 6}).withReplicas(replicas)
		for range 3000 {
			s.topUp(in("narrow", "p"), 7, 1, second)
			s.topUp(in("wide", "p"), 2, 6, second)
			s.admit()
			s.finishNext()
		}
		if served := s.slotTime(); served["wide"] > 1.05*served["narrow"] || served["wide"] < served["narrow"]/3 {
			t.Errorf("slot-time is %v", served)
		}
	})
}

func TestARaisedWeightCountsWithinAboutOneTask(t *testing.T) {
	inEveryForm(t, func(t *testing.T, replicas int) {
		pool := Pool{Name: "p", Slots: 1}
		s := site(t, 100, []Team{{Name: "light", Weight: 0.01}}, pool).withReplicas(replicas)
		s.send(in("light", "p"), 1, 1, 10*time.Minute)
		next := s.send(in("light", "p"), 1, 1, time.Second)
		s.admit()
		s.topUp(in("other", "p"), 2, 1, second)
		s.admit()
		s.finishNext()
		s.admit()

		s.snapshot = NewSnapshot(Catalog{Teams: []Team{{Name: "light", Weight: 100}}, Pools: []Pool{pool}}, twoExecutors)
		for raised := s.now; !next.started; s.admit() {
			if s.finishNext(); s.now.Sub(raised) > time.Minute {
				t.Fatal("a minute after its weight was raised, the team still pays for its task at the old one")
			}
			s.topUp(in("other", "p"), 2, 1, second)
		}
	})
}

func TestPassNeedsOnlyTheHeadsThatItAdmits(t *testing.T) {
	s := site(t, 10, nil, Pool{Name: "open", Slots: 100}, Pool{Name: "closed"})
	load := Load{
		Lanes: []*LaneLoad{
			{Lane: in("one", "open"), Waiting: 1e6, Widest: 1},
			{Lane: in("two", "open"), Waiting: 1e6, Widest: 1},
			{Lane: in("two", "closed"), Waiting: 1e6, Widest: 1},
		},
		Workers: map[Queue]Workers{globalLocal: {Count: 1, Concurrency: 10, Free: 10}},
	}
	if deeper := s.snapshot.Admit(load, s.now).Deeper; len(deeper) != 2 || deeper[0] != 6 || deeper[1] != 6 {
		t.Errorf("asked for %v, want 6 heads of each open lane", deeper)
	}
}

func TestWhyGivesTheFirstReasonAndTheHolders(t *testing.T) {
	s := site(t, 3, []Team{{Name: "paused", IsPaused: true}, {Name: "capped", MaxSlots: new(1)}},
		Pool{Name: "p", Slots: 3}, Pool{Name: "open", Slots: 9}, Pool{Name: "closed"})
	delete(s.concurrency, globalCelery)
	s.send(in("capped", "p"), 1, 1, time.Second)
	s.topUp(in("other", "p"), 2, 1, second)
	s.admit()

	both := []Holder{{"other", 2}, {"capped", 1}}
	for name, c := range map[string]struct {
		lane    Lane
		reason  events.Reason
		says    string
		holders []Holder
	}{
		"paused":    {Lane{Team: "paused", Pool: "p", Queue: globalCelery}, events.TeamPaused, "team paused is paused", nil},
		"no worker": {Lane{Team: "capped", Pool: "p", Queue: globalCelery}, events.NoWorker, "the global CeleryExecutor", nil},
		"cap":       {in("capped", "p"), events.TeamAtLimit, "holds 1 of the 1 slots", []Holder{{"capped", 1}}},
		"pool":      {in("third", "p"), events.PoolFull, `pool "p" has 3 of its 3`, both},
		"closed":    {in("third", "closed"), events.PoolFull, "is closed", nil},
		"executor":  {in("third", "open"), events.ExecutorFull, "its workers take 3", both},
	} {
		task := s.send(c.lane, 1, 1, time.Second)
		wait := s.snapshot.Waits(s.load(1)).Why(c.lane, task.Candidate)
		if wait.Reason != c.reason || !strings.Contains(wait.Message, c.says) || !slices.Equal(wait.Holders, c.holders) {
			t.Errorf("%s: got %+v", name, wait)
		}
	}
}

func TestWhyTellsOfKeptSlots(t *testing.T) {
	s := site(t, 9, nil, Pool{Name: "p", Slots: 3})
	s.send(in("narrow", "p"), 1, 1, time.Second)
	s.admit()
	wide := s.send(in("wide", "p"), 1, 3, time.Second)
	s.admit()
	narrow := s.send(in("narrow", "p"), 1, 1, time.Second)
	s.admit()

	waits := s.snapshot.Waits(s.load(1))
	if wait := waits.Why(in("wide", "p"), wide.Candidate); !strings.Contains(wait.Message, "kept until there are the 3 that this task needs") {
		t.Errorf("the wide task: %+v", wait)
	}
	if wait := waits.Why(in("narrow", "p"), narrow.Candidate); wait.Reason != events.PoolFull || !strings.Contains(wait.Message, "kept for a task") {
		t.Errorf("the narrow task: %+v", wait)
	}
	s.wantNext(wide, narrow)
}
