package server_test

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// plainWorker speaks the protocol with a bare NATS client and a team's token.
type plainWorker struct {
	t        *testing.T
	conn     *nats.Conn
	team     events.Team
	sequence int64
}

// workerID is the same for every worker, as it would be for one that had learnt another's.
const workerID = "0123456789abcdef"

func newPlainWorker(t *testing.T, r *rig.Rig, team events.Team) *plainWorker {
	token := r.Token(api.NewToken{Name: string(team), Kind: access.WorkerToken, Team: team})
	conn, err := nats.Connect(r.NATSURL, nats.Token(token), nats.NoReconnect(), nats.CustomInboxPrefix(events.InboxSubject(team, "test")))
	must(t, err)
	t.Cleanup(conn.Close)
	return &plainWorker{t: t, conn: conn, team: team}
}

func (w *plainWorker) encode(exchange events.Exchange) []byte {
	w.sequence++
	exchange.WorkerID, exchange.Sequence, exchange.Concurrency = workerID, w.sequence, 1
	exchange.Executor = "airflow.executors.local_executor.LocalExecutor"
	request, err := json.Marshal(exchange)
	must(w.t, err)
	return request
}

func (w *plainWorker) ask(subject string, request []byte) (answer events.Exchanged) {
	w.t.Helper()
	testbed.Eventually(w.t, "an answer on "+subject, func() bool {
		reply, err := w.conn.Request(subject, request, 5*time.Second)
		return err == nil && json.Unmarshal(reply.Data, &answer) == nil
	})
	if answer.Error != "" {
		w.t.Fatal(answer.Error)
	}
	return answer
}

func (w *plainWorker) exchange(exchange events.Exchange) events.Exchanged {
	w.t.Helper()
	return w.ask(events.ExchangeSubject(w.team), w.encode(exchange))
}

// onBoth runs a test on the embedded server and an external one, with a waiting task for each team.
func onBoth(t *testing.T, test func(*testing.T, *rig.Rig)) {
	t.Parallel()
	for _, kind := range []string{"embedded", "external"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			setup := rig.Setup{Config: teamExecutors, Catalog: twoTeams}
			if kind == "external" {
				setup = externalNATS(t)
			}
			r := rig.Start(t, setup)
			r.SendTasks(events.Task{DagID: "a", ID: "a", RunID: "run", TaskID: "t"}, events.Task{DagID: "b", ID: "b", RunID: "run", TaskID: "t"})
			test(t, r)
		})
	}
}

func TestAWorkerIsAnsweredOnlyInItsOwnInbox(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig.Rig) {
		w, watcher, attach := newPlainWorker(t, r, "team_a"), r.Conn(), []byte(`{"supports_multi_team":true}`)
		w.ask(events.AttachSubject(w.team), attach)
		w.exchange(events.Exchange{Draining: true})
		targets := []string{events.TaskSubject, events.OutcomeSubject("team_b"), events.InboxSubject("team_b", "x")}
		arrived := make(chan *nats.Msg, 16)
		for _, target := range targets {
			_, err := watcher.ChanSubscribe(target, arrived)
			must(t, err)
		}
		must(t, watcher.Flush())

		for _, target := range targets {
			must(t, w.conn.PublishRequest(events.AttachSubject(w.team), target, attach))
			must(t, w.conn.PublishRequest(events.ExchangeSubject(w.team), target, []byte("not JSON")))
			must(t, w.conn.PublishRequest(events.ExchangeSubject(w.team), target, w.encode(events.Exchange{Free: 1})))
		}
		// Requests are taken in order, so the answers to these come after any to those.
		// The empty one keeps the last exchange from arriving with the others, and superseding them.
		w.ask(events.AttachSubject(w.team), attach)
		_, err := w.conn.Request(events.ExchangeSubject(w.team), nil, time.Minute)
		must(t, err)
		w.exchange(events.Exchange{Draining: true})
		must(t, watcher.Flush())
		if len(arrived) > 0 {
			t.Errorf("the dispatcher published on %s", (<-arrived).Subject)
		}
		r.CatchUp()
		if waiting, all := r.Tasks("state", "waiting"), r.Tasks(); len(waiting) != 2 || len(all) != 2 {
			t.Errorf("the ledger has %+v", all)
		}
		if got := w.exchange(events.Exchange{Free: 1}).Tasks; len(got) != 1 || got[0].ID != "a" {
			t.Errorf("asking properly got %+v", got)
		}
	})
}

func TestAWorkerCannotSpeakForAnotherTeams(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig.Rig) {
		owner, other := newPlainWorker(t, r, "team_b"), newPlainWorker(t, r, "team_a")
		claimed := owner.exchange(events.Exchange{Free: 1}).Tasks
		if len(claimed) != 1 {
			t.Fatalf("claimed %+v", claimed)
		}
		dispatchID := claimed[0].DispatchID
		conn, err := pgx.Connect(t.Context(), r.Setup.Database)
		must(t, err)
		defer conn.Close(t.Context())
		heardAt := func() (at time.Time) {
			must(t, conn.QueryRow(t.Context(), `select greatest(lease.heard_at, heartbeat_at)
				from plenum.lease join plenum.worker on key = lease.worker`).Scan(&at))
			return at
		}
		before := heardAt()

		failure := events.Exchange{Reports: []events.Report{{DispatchID: dispatchID, State: events.Failed}}}
		other.sequence = 100
		must(t, other.conn.PublishRequest(events.ExchangeSubject("team_b"), events.InboxSubject("team_b", "x"), other.encode(failure)))
		must(t, other.conn.Flush())
		if err := other.conn.LastError(); !errors.Is(err, nats.ErrPermissionViolation) {
			t.Errorf("on team_b's subject: %v", err)
		}
		if stop := other.exchange(events.Exchange{Holding: []string{dispatchID}}).Stop; !slices.Equal(stop, []string{dispatchID}) {
			t.Errorf("told to stop %v", stop)
		}
		other.exchange(failure)
		if state := r.Why("b").State; state != events.Running || !heardAt().Equal(before) {
			t.Errorf("the task is %s, and its lease went from %v to %v", state, before, heardAt())
		}

		if owner.exchange(events.Exchange{Holding: []string{dispatchID}}); !heardAt().After(before) {
			t.Error("its own worker did not renew the lease")
		}
		owner.exchange(failure)
		r.Await("b", events.Failed)
	})
}
