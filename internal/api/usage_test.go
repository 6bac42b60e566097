package api_test

import (
	"slices"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestUsageShowsATeamBelowItsShareAndOutlivesTheReplica(t *testing.T) {
	s := start(t)
	hands := s.Hold(worker.Config{Concurrency: 2})
	s.SendTasks(task("b", "b1", ""), task("b", "b2", ""))
	hands.Next()
	hands.Next()
	s.SendTasks(task("a", "a1", ""), task("a", "a2", ""), task("a", "a3", ""))

	s.ask("admin", "GET /usage").lists("slots_held", "0", "0", "2")
	s.ask("holder", "GET /usage").lists("team_name")
	s.ask("viewer", "GET /usage").lists("team_name", "<nil>", "team_a")
	s.ask("viewer", "GET /usage/history?team_name=team_a,team_b").lists("team_name", "team_a")
	got := read[api.List[api.Usage]](s.ask("viewer", "GET /usage")).Items[1]
	if got.FairShare != 1 || got.Waiting != 3 || got.OldestWaitSeconds <= 0 || got.Reason != events.ExecutorFull {
		t.Errorf("team_a's usage is %+v", got)
	}

	var sampled time.Time
	history := func(s *site) api.UsageHistory {
		return read[api.List[api.UsageHistory]](s.ask("viewer", "GET /usage/history?team_name=team_a&window=15m")).Items[0]
	}
	testbed.Eventually(t, "a sample of the backlog", func() bool {
		h := history(s)
		at := slices.IndexFunc(h.Periods, func(load *api.Load) bool { return load != nil && load.Waiting == 3 })
		sampled = h.Start.Add(time.Duration(at*h.PeriodSeconds) * time.Second)
		return at >= 0
	})
	must(t, s.Stop())
	h := history(&site{Rig: rig.Start(t, s.Setup), t: t, secrets: s.secrets})
	if load := h.Periods[int(sampled.Sub(h.Start).Seconds())/h.PeriodSeconds]; load == nil || load.Waiting != 3 || load.FairShare != 1 || h.Periods[0] != nil {
		t.Errorf("after a restart the sample is %+v, and the time before the first start %+v", load, h.Periods[0])
	}
}

func TestExecutorsAreListedWithTheirLiveWorkersForTheirTeam(t *testing.T) {
	s := start(t, "AIRFLOW__CORE__EXECUTOR=LocalExecutor;team_a=LocalExecutor")
	hands := s.Hold(worker.Config{Team: "team_a", Name: "a_host", Concurrency: 3})
	s.SendTasks(task("a", "running", ""))
	hands.Next()

	s.ask("outsider", "GET /executors").without("a_host").lists("team", "<nil>")
	s.ask("holder", "GET /executors").lists("team")
	got := read[api.List[api.ExecutorUse]](s.ask("viewer", "GET /executors")).Items
	if len(got) != 2 || len(got[0].Workers) != 0 || got[1].Active != 1 || len(got[1].Workers) != 1 || got[1].Workers[0].Concurrency != 3 {
		t.Errorf("got %+v", got)
	}
}

func TestDagsAreSelectedByTeamTagAndSchedule(t *testing.T) {
	s := start(t)
	s.Apply("dags: [{dag_id: b, schedule: {name: data}}]")
	s.ask("admin", "GET /dags?team_name=_global").lists("dag_id", "global")
	s.ask("admin", "GET /dags?tag=lent").lists("dag_id", "a")
	s.ask("admin", "GET /dags?has_asset_schedule=true").lists("dag_id", "b")
	s.ask("viewer", "GET /dags?team_name=team_b").lists("dag_id")
}

func TestACallerAsksManyThingsAboutItself(t *testing.T) {
	start(t).ask("holder", "POST /access/self", `{"questions":[
		{"permission":"DAGs.can_edit","dag_id":"a"}, {"permission":"DAGs.can_edit","dag_id":"b"},
		{"permission":"DAGs.can_edit","team_name":"team_a"}, {"permission":"DAGs.can_edit","anywhere":true}]}`).is(200, "[true,false,false,true]")
}
