package dispatcher_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

const shortLease = "[plenum]\nlease_timeout = 2"

// speaker speaks the protocol by hand, as a worker in another language would. It
// says nothing unless it is told to.
type speaker struct {
	t    *testing.T
	conn *nats.Conn
	last events.Exchange
}

func newSpeaker(t *testing.T, r *rig.Rig) *speaker {
	return &speaker{t: t, conn: r.Conn(), last: events.Exchange{WorkerID: rand.Text(), Name: "speaker", Executor: executors.LocalExecutor, Concurrency: 9}}
}

func (s *speaker) say(free int, holding []string, reports ...events.Report) events.Exchanged {
	s.t.Helper()
	s.last.Sequence++
	s.last.Free, s.last.Holding, s.last.Reports = free, holding, reports
	return s.repeat()
}

func (s *speaker) repeat() (reply events.Exchanged) {
	s.t.Helper()
	inbox, err := s.conn.SubscribeSync(events.InboxSubject("", rand.Text()))
	if err != nil {
		s.t.Fatal(err)
	}
	testbed.Eventually(s.t, "an answer", func() bool {
		s.send(s.last, inbox.Subject)
		answer, err := inbox.NextMsg(time.Second)
		return err == nil && json.Unmarshal(answer.Data, &reply) == nil
	})
	return reply
}

func (s *speaker) send(exchange events.Exchange, inbox string) {
	request, _ := json.Marshal(exchange)
	if err := s.conn.PublishRequest(events.ExchangeSubject(""), inbox, request); err != nil {
		s.t.Fatal(err)
	}
}

func success(task events.Dispatch) events.Report {
	return events.Report{DispatchID: task.DispatchID, State: events.Success}
}

func TestSilentWorkersTasksAreLostOnce(t *testing.T) {
	r := start(t, shortLease)
	r.Apply(`pools: [{name: p, slots: 2}]`)
	r.SendTasks(tasks(2, "a", "lost", pool("p"))...)
	first, second := newSpeaker(t, r), newSpeaker(t, r)
	lost := first.say(1, nil).Tasks[0]
	second.say(1, nil)

	out, hands := r.Follow(), r.Hold(worker.Config{Concurrency: 9})
	r.SendTasks(task("a", "third", pool("p"), slots(2)), task("a", "fourth", pool("p")))
	want(t, "next", hands.Next().ID, "third")
	wantState(t, r, "lost1", events.Failed, events.WorkerLost)
	awaitOutcome(t, out, "lost0", events.Failed)

	wantList(t, "the answer to a late heartbeat", first.say(0, []string{lost.DispatchID}).Stop, lost.DispatchID)
	first.say(0, nil, success(lost))
	wantState(t, r, "lost0", events.Failed, events.WorkerLost)
	wantState(t, r, "fourth", events.Waiting, events.PoolFull)
	want(t, "slots held", occupied(r, "p"), 2)
}

func TestRepeatedAndStaleExchangesChangeNothing(t *testing.T) {
	r := start(t)
	r.SendTasks(tasks(4, "a", "t")...)
	owner, other := newSpeaker(t, r), newSpeaker(t, r)
	ids := func(reply events.Exchanged) []string {
		return each(reply.Tasks, func(task events.Dispatch) string { return task.DispatchID })
	}
	reply := owner.say(2, nil)
	claim := owner.last
	want(t, "tasks claimed", len(reply.Tasks), 2)
	want(t, "the answer to a repeat", strings.Join(ids(owner.repeat()), " "), strings.Join(ids(reply), " "))

	// Neither another worker nor a guess at the id can end a task.
	seq, _, _ := strings.Cut(reply.Tasks[0].DispatchID, "-")
	wantList(t, "what the other is told", other.say(0, ids(reply)[:1], success(reply.Tasks[1])).Stop, ids(reply)[0])
	owner.say(0, nil, success(events.Dispatch{DispatchID: seq + "-GUESS"}))
	want(t, "running", len(r.Tasks("state", "running")), 2)

	// An old claim that turns up late gets nothing.
	owner.send(claim, events.InboxSubject("", "late"))
	owner.say(0, nil, success(reply.Tasks[0]), success(reply.Tasks[0]))
	owner.say(0, nil, events.Report{DispatchID: reply.Tasks[0].DispatchID, State: events.Failed})
	wantList(t, "states", each(r.Tasks(), func(task api.Task) events.State { return task.State }),
		events.Success, events.Running, events.Waiting, events.Waiting)
	want(t, "slots held", occupied(r, "default_pool"), 1)
}

func TestUnclaimedWorkGoesBackToWaiting(t *testing.T) {
	r := start(t, shortLease)
	silent := newSpeaker(t, r)
	bell, err := silent.conn.SubscribeSync(events.QueueSubject("", silent.last.WorkerID))
	if err != nil {
		t.Fatal(err)
	}
	// The bell is rung only for work that was queued. A slow machine may take
	// longer over one attempt than the worker counts as live.
	var id string
	testbed.Eventually(t, "work to be queued", func() bool {
		cancel(r, api.Operation{TaskSelection: api.TaskSelection{DagID: "a"}})
		silent.say(1, nil)
		id = rand.Text()
		r.SendTasks(task("a", id))
		_, err := bell.NextMsg(time.Second)
		return err == nil
	})
	want(t, "the reason", r.Await(id, events.Waiting).Reason, events.NoWorker)
	want(t, "slots held", occupied(r, "default_pool"), 0)
	r.Work(worker.Config{}, rig.Succeed)
	r.Await(id, events.Success)
}

func TestBadExchangeIsRefusedWithItsCause(t *testing.T) {
	r := start(t)
	for says, spoil := range map[string]func(*events.Exchange){
		"worker_id":               func(e *events.Exchange) { e.WorkerID = "a.>" },
		"concurrency":             func(e *events.Exchange) { e.Concurrency = 0 },
		"not in [core] executor":  func(e *events.Exchange) { e.Executor = celery },
		"must be the module path": func(e *events.Exchange) { e.Executor = "\x00" },
	} {
		bad := newSpeaker(t, r)
		spoil(&bad.last)
		if reply := bad.say(0, nil); !strings.Contains(reply.Error, says) {
			t.Errorf("got %+v, want an error that says %q", reply, says)
		}
	}
}

func TestDrainingWorkerFinishesAndClaimsNoMore(t *testing.T) {
	r := start(t)
	hands := r.Hold()
	w := r.Work(worker.Config{Concurrency: 2}, hands.Handle)
	r.SendTasks(task("a", "first"))
	held := hands.Next()
	w.Drain()
	r.Apply(`pools: [{name: closed, slots: 0}]`)
	r.SendTasks(task("a", "second", pool("closed")))
	testbed.Eventually(t, "the worker to stop counting", func() bool { return r.Why("second").Reason == events.NoWorker })
	held.End(nil)
	r.Await("first", events.Success)
}

func TestPanicFailsOnlyItsTask(t *testing.T) {
	r := start(t)
	r.Work(worker.Config{}, func(_ context.Context, task events.Dispatch) error {
		if task.ID == "panics" {
			panic("out of range")
		}
		return nil
	})
	r.SendTasks(task("a", "panics"), task("a", "next"))
	r.Await("next", events.Success)
	want(t, "the message", wantState(t, r, "panics", events.Failed, events.TaskFailed).Message, "the handler panicked: out of range")
}
