package ledger

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/internal/testbed"
	"github.com/plenum-dispatch/plenum/router"
)

// site is two replicas of a ledger that has one Dag, and one worker that speaks by hand.
type site struct {
	t        *testing.T
	database string
	replicas [2]*Ledger
	sequence int64
}

func newSite(t *testing.T, slots int) *site {
	t.Parallel()
	s := &site{t: t, database: testbed.Database(t)}
	s.replicas = [2]*Ledger{openReplica(t, s.database), openReplica(t, s.database)}
	s.change(s.replicas[0], func(catalog *router.Catalog, _ *access.Policy) {
		catalog.Bundles, catalog.Pools = []router.Bundle{{Name: "b"}}, []router.Pool{{Name: router.DefaultPool, Slots: slots}}
		catalog.Dags = []router.Dag{{ID: "d", Bundle: "b", Tags: []string{}}}
	})
	return s
}

func (s *site) change(l *Ledger, edit func(*router.Catalog, *access.Policy)) {
	must(s.t, l.ChangeCatalog(s.t.Context(), func(c *CatalogChange) error {
		catalog, policy := c.Catalog.Catalog(), c.Catalog.Access.Policy()
		edit(&catalog, &policy)
		c.Save(catalog, policy, router.Deployment{MultiTeam: true, Executors: executors.List{{ModulePath: executors.LocalExecutor}}})
		return nil
	}))
}

func (s *site) send(l *Ledger, priority int64, slots int, ids ...string) {
	var sent []*SentTask
	for _, id := range ids {
		task := events.Task{ID: id, DagID: "d", RunID: "r", TaskID: "t", PriorityWeight: &priority, PoolSlots: slots}
		sent = append(sent, &SentTask{Task: task})
	}
	must(s.t, l.Accept(s.t.Context(), sent, nil))
}

func (s *site) exchange(l *Ledger, exchange events.Exchange) *events.Exchanged {
	s.sequence++
	exchange.WorkerID, exchange.Sequence, exchange.Executor, exchange.Concurrency = "worker", s.sequence, executors.LocalExecutor, 1000
	request := &Request{Exchange: exchange}
	must(s.t, l.Exchange(s.t.Context(), []*Request{request}))
	return request.Reply
}

// claim returns the ids of the next tasks, which it leaves running.
func (s *site) claim(l *Ledger, count int) (ids []string) {
	for _, task := range s.exchange(l, events.Exchange{Free: count}).Tasks {
		ids = append(ids, task.ID)
	}
	return ids
}

func (s *site) task(id string) store.TaskState {
	found, err := s.replicas[0].store.Tasks(s.t.Context(), store.TaskFilter{ID: id, Page: store.Page{Limit: 1}})
	must(s.t, err)
	return found[0]
}

func (s *site) value(sql string) (value string) {
	must(s.t, s.replicas[0].db.Requests.QueryRow(s.t.Context(), sql).Scan(&value))
	return value
}

func TestALaneKeepsItsOrderThroughAnyOperationsOnEitherReplica(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			s, random := newSite(t, router.Unlimited), rand.New(rand.NewPCG(seed, 0))
			type waiting struct {
				id       string
				priority int64
			}
			var line []waiting
			l := s.replicas[0]
			for step := range 200 {
				if random.IntN(5) == 0 {
					l = s.replicas[random.IntN(2)]
				}
				at := random.IntN(len(line) + 1)
				switch operation := random.IntN(8); {
				case operation < 2 || at == len(line):
					ids, priority := make([]string, 1+random.IntN([]int{5, 100, 400}[random.IntN(3)])), random.Int64N(3)
					for i := range ids {
						ids[i] = fmt.Sprint(step, "-", i)
						line = append(line, waiting{ids[i], priority})
					}
					s.send(l, priority, 1, ids...)
					slices.SortStableFunc(line, func(a, b waiting) int { return cmp.Compare(b.priority, a.priority) })
				case operation == 2:
					_, _, err := l.Cancel(t.Context(), []int64{s.task(line[at].id).Seq})
					must(t, err)
					line = slices.Delete(line, at, at+1)
				case operation == 3:
					must(t, l.Renew(t.Context(), map[int64][]byte{s.task(line[at].id).Seq: []byte(`1`)}))
				case operation == 4:
					task := s.task(line[at].id)
					if ahead, err := l.store.Ahead(t.Context(), &task); err != nil || ahead != int64(at) {
						t.Fatalf("step %d: %d are ahead of the task at %d (%v)", step, ahead, at, err)
					}
				default:
					got := s.claim(l, min(1+random.IntN(80), len(line)))
					if len(got) == 0 || !slices.EqualFunc(got, line[:len(got)], func(id string, w waiting) bool { return id == w.id }) {
						t.Fatalf("step %d: claimed %v, and the line begins %v", step, got, line[:min(len(line), len(got)+1)])
					}
					line = line[len(got):]
				}
			}
		})
	}
}

func TestAWorkingSetFollowsALedgerThatWasRewound(t *testing.T) {
	for name, others := range map[string]int{"to before its own commit": 0, "and another replica used its version again": 3} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, 9)
			stale, other := s.replicas[0], s.replicas[1]
			s.send(stale, 1, 1, "first", "second", "third", "fourth")
			tables := []string{"lane", "waiting", "lease", "worker", "ledger_change"}
			forEach := func(sql string) {
				for _, table := range tables {
					_, err := other.db.Requests.Exec(t.Context(), fmt.Sprintf(sql, table))
					must(t, err)
				}
			}
			forEach(`create table public.%s as table plenum.%[1]s`)
			s.claim(stale, 1)
			forEach(`delete from plenum.%s; insert into plenum.%[1]s table public.%[1]s`)

			if others > 0 {
				s.claim(other, others)
			}
			if got, want := s.claim(stale, 9), []string{"first", "second", "third", "fourth"}[others:]; !slices.Equal(got, want) {
				t.Errorf("claimed %v, want %v", got, want)
			}
		})
	}
}

func TestAHeartbeatRewritesOnlyTheLeasesThatItLeavesOut(t *testing.T) {
	s := newSite(t, 9)
	l := s.replicas[0]
	s.send(l, 1, 1, "named", "left out")
	tasks := s.exchange(l, events.Exchange{Free: 2}).Tasks
	rows := func() string {
		return s.value(`select string_agg(xmin || ' ' || left_out, ', ' order by seq) from plenum.lease`)
	}
	before := rows()
	if s.exchange(l, events.Exchange{Holding: []string{tasks[0].DispatchID, tasks[1].DispatchID}}); rows() != before {
		t.Errorf("the leases were %s, and are %s", before, rows())
	}
	s.exchange(l, events.Exchange{Holding: []string{tasks[0].DispatchID}})
	if got := s.value(`select string_agg(left_out::text, ' ' order by seq) from plenum.lease`); got != "false true" {
		t.Errorf("left out: %s", got)
	}
}

func TestAReservationHoldsOnEveryReplica(t *testing.T) {
	s := newSite(t, 3)
	first, second := s.replicas[0], s.replicas[1]
	s.send(first, 1, 1, "running")
	s.claim(first, 9)
	s.send(first, 1, 3, "wide")

	waits, err := second.Explain(t.Context(), s.task("wide"))
	must(t, err)
	const want = `pool "default_pool" has 1 of its 3 slots held; freed slots are kept until there are the 3 that this task needs`
	if got := waits[s.task("wide").Seq].Message; got != want {
		t.Errorf("the other replica says %q", got)
	}
	if s.claim(second, 9); s.value(`select reserved::text from plenum.lane`) != "2" {
		t.Error("the other replica's pass ended the reservation")
	}
}

func TestACatalogThatIsFollowedEqualsOneThatIsReadWhole(t *testing.T) {
	s, random := newSite(t, 9), rand.New(rand.NewPCG(1, 2))
	for step := range 40 {
		s.change(s.replicas[0], func(catalog *router.Catalog, policy *access.Policy) {
			catalog.Dags, policy.Bindings = []router.Dag{}, []access.Binding{}
			for i := range 8 {
				if id := fmt.Sprint("dag_", i); random.IntN(3) > 0 {
					catalog.Dags = append(catalog.Dags, router.Dag{ID: id, Bundle: "b", Tags: []string{}, IsPaused: random.IntN(2) == 0})
					policy.Bindings = append(policy.Bindings, access.Binding{Role: "Dag Viewer", User: "u", DagID: id})
				}
			}
		})
		if random.IntN(3) > 0 {
			continue
		}
		followed, err := s.replicas[1].store.Refresh(t.Context())
		must(t, err)
		fresh, err := store.New(t.Context(), s.replicas[1].db)
		must(t, err)
		whole := fresh.Catalog()
		if !reflect.DeepEqual(followed.Catalog().Dags, whole.Catalog().Dags) || !reflect.DeepEqual(followed.Access.Policy(), whole.Access.Policy()) {
			t.Fatalf("after step %d it has\n%v, and Postgres\n%v", step, followed.Access.Policy().Bindings, whole.Access.Policy().Bindings)
		}
	}
}

func TestOneTransactionHandsOutABoundedSizeOfPayloads(t *testing.T) {
	s := newSite(t, router.Unlimited)
	l, payload := s.replicas[0], []byte(`"`+strings.Repeat("x", events.MaxPayloadBytes-2)+`"`)
	var sent []*SentTask
	var requests []*Request
	for i := range 50 {
		id := fmt.Sprint(i)
		sent = append(sent, &SentTask{Task: events.Task{ID: id, DagID: "d", RunID: "r", TaskID: "t", Payload: payload}})
		requests = append(requests, &Request{Exchange: events.Exchange{WorkerID: id, Sequence: 1, Executor: executors.LocalExecutor, Free: 1}})
	}
	must(t, l.Accept(t.Context(), sent, nil))
	must(t, l.Exchange(t.Context(), requests))
	if got := s.value(`select running || ' ' || queued from plenum.lane`); got != "31 19" {
		t.Errorf("running and queued: %s", got)
	}
}

func TestADeletedDagsTaskIsReplayedOnlyOnceItsBacklogIsRejected(t *testing.T) {
	s := newSite(t, 0)
	l, ids := s.replicas[0], make([]string, 2*stepTasks)
	for i := range ids {
		ids[i] = fmt.Sprint(i)
	}
	s.send(l, 1, 1, ids...)
	catalog := l.store.Catalog()
	for _, dags := range [][]router.Dag{nil, catalog.Catalog().Dags} {
		_, err := l.commitCatalog(t.Context(), func(c *CatalogChange) error {
			entries := catalog.Catalog()
			entries.Dags = dags
			c.Save(entries, catalog.Access.Policy(), catalog.Deployment())
			return nil
		})
		must(t, err)
	}
	for step, want := range []int{0, 0, 1} {
		must(t, l.Settle(t.Context()))
		if accepted, _, err := l.Replay(t.Context(), []int64{s.task("0").Seq}); err != nil || accepted != want {
			t.Errorf("after step %d a replay accepted %d, want %d (%v)", step, accepted, want, err)
		}
	}
}

func TestATeamThatGotATaskSinceItsDeletionWasPlannedStays(t *testing.T) {
	s := newSite(t, 0)
	l := s.replicas[0]
	s.change(l, func(catalog *router.Catalog, _ *access.Policy) {
		catalog.Teams = []router.Team{{Name: "team", Weight: 1}}
	})
	err := l.ChangeCatalog(t.Context(), func(c *CatalogChange) error {
		entries := c.Catalog.Catalog()
		entries.Teams = nil
		c.Save(entries, c.Catalog.Access.Policy(), c.Catalog.Deployment())
		_, err := l.db.Requests.Exec(t.Context(), `insert into plenum.lane values (1, 'team', '', '', '', 1, 0, 0, 0, 0, 0, 0)`)
		return err
	})
	if !errors.Is(err, ErrTeamHasTasks) {
		t.Errorf("got %v", err)
	}
}

func TestFairSharesAccountsReachOtherReplicasAndOutliveACheckpoint(t *testing.T) {
	s := newSite(t, 1)
	l := s.replicas[0]
	s.change(l, func(catalog *router.Catalog, _ *access.Policy) {
		catalog.Teams = []router.Team{{Name: "team", Weight: 2}}
		catalog.Bundles = []router.Bundle{{Name: "b"}, {Name: "owned", Team: "team"}}
		catalog.Dags = append(slices.Clone(catalog.Dags), router.Dag{ID: "owned", Bundle: "owned", Tags: []string{}})
	})
	s.send(l, 1, 1, "runs", "waits")
	s.claim(l, 1)
	must(t, l.Accept(t.Context(), []*SentTask{{Task: events.Task{ID: "contends", DagID: "owned", RunID: "r", TaskID: "t"}}}, nil))

	wantAccounts := func(where string, replica *Ledger) {
		t.Helper()
		must(t, replica.dispatch(t.Context(), func(ctx context.Context, tx *tx) error {
			must(t, tx.lockAdmission(ctx))
			stored, err := json.Marshal(tx.set.admission.Shares())
			for _, want := range []string{`"pool":"default_pool"`, `"weight":1,"held":1,"active":true`, `"weight":2,"active":true,"fresh":true`} {
				if !strings.Contains(string(stored), want) {
					t.Errorf("%s: %s lacks %s (%v)", where, stored, want, err)
				}
			}
			return tx.checkpoint()
		}))
	}
	wantAccounts("followed", s.replicas[1])
	wantAccounts("its own", l)
	if rows := s.value(`select count(*)::text from plenum.ledger_change`); rows != "1" {
		t.Errorf("two checkpoints left %s changes", rows)
	}
	wantAccounts("from the checkpoint", openReplica(t, s.database))
}
