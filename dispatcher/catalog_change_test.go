package dispatcher_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// queryColumn returns the one column of a query's rows.
func queryColumn[T any](t *testing.T, conn *pgx.Conn, query string) []T {
	t.Helper()
	rows, _ := conn.Query(t.Context(), query) // CollectRows returns the same error.
	values, err := pgx.CollectRows(rows, pgx.RowTo[T])
	if err != nil {
		t.Fatal(err)
	}
	return values
}

// statusOf returns the HTTP status behind the error of an API call, or 0 if there was no answer.
func statusOf(err error) int {
	if refusal, found := errors.AsType[*apiclient.Error](err); found {
		return refusal.Status
	}
	if err != nil {
		return 0
	}
	return http.StatusOK
}

// getRetrying asks again after a server error, since a replica that was cut off from Postgres may
// still have dead connections. It returns the first other answer, and its status.
func getRetrying[T any](t *testing.T, caller *apiclient.Client, path string) (answer T, code int) {
	t.Helper()
	testbed.Eventually(t, "an answer to GET "+path, func() bool {
		var err error
		answer, err = apiclient.Call[T](t.Context(), caller, http.MethodGet, path, nil, nil)
		code = statusOf(err)
		return code != 0 && code < http.StatusInternalServerError
	})
	return answer, code
}

func tokenStatus(t *testing.T, r *rig.Rig, secret string) int {
	t.Helper()
	_, code := getRetrying[api.Info](t, apiclient.New(r.URL, secret, nil), "/info")
	return code
}

func poolNames(t *testing.T, r *rig.Rig) []string {
	t.Helper()
	pools, _ := getRetrying[api.List[api.PoolUse]](t, r.Admin, "/pools")
	return slices.Sorted(slices.Values(each(pools.Items, func(pool api.PoolUse) string { return pool.Name })))
}

func TestEveryReplicaFollowsACatalogThatWasRewound(t *testing.T) {
	for name, test := range map[string]struct {
		// cutOff keeps the second replica from Postgres from before the rewind until after the changes.
		cutOff bool
		// moreChanges follow the revocation, which brings the version back to where it was.
		moreChanges int
	}{
		"both replicas see the rewind":              {},
		"one looks once the version is level again": {cutOff: true},
		"one looks once the version is higher":      {cutOff: true, moreChanges: 2},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first := rig.Start(t, rig.Setup{Catalog: site, NATS: testbed.NATS(t).URL()})
			database, proxy := behindProxy(t, first.Setup.Database)
			second := rig.Start(t, rig.Setup{Database: database, NATS: first.Setup.NATS})
			replicas, conn := map[string]*rig.Rig{"first": first, "second": second}, connect(t, first.Setup.Database)

			secret := first.Token(api.NewToken{Name: "revoked", Kind: access.RoleToken, Role: "Viewer"})
			first.Apply(`pools: [{name: undone, slots: 1}]`)
			for which, r := range replicas {
				want(t, "the token at first, on the "+which, tokenStatus(t, r, secret), http.StatusOK)
				wantList(t, "the pools at first, on the "+which, poolNames(t, r), "default_pool", "undone")
			}

			if test.cutOff {
				proxy.Cut()
			}
			// This is what a failover to a standby that is one commit behind does.
			execute(t, conn, `delete from plenum.pool where name = 'undone';
				update plenum.deployment set catalog_version = catalog_version - 1`)
			if !test.cutOff {
				wantList(t, "the pools after the rewind, on the second", poolNames(t, second), "default_pool")
			}
			rig.Call[api.Changes](first, http.MethodDelete, "/tokens/revoked", nil, nil)
			pools := []string{"default_pool"}
			addPool := func() {
				pools = append(pools, fmt.Sprint("later", len(pools)))
				first.Apply(`pools: [{name: ` + pools[len(pools)-1] + `, slots: 1}]`)
			}
			for range test.moreChanges {
				addPool()
			}
			proxy.Restore()

			check := func(when string) {
				t.Helper()
				stored := queryColumn[string](t, conn, `select name from plenum.pool order by name`)
				wantList(t, "the pools in Postgres "+when, stored, pools...)
				want(t, "the token's rows "+when, count(t, conn, `select from plenum.token where name = 'revoked'`), 0)
				for which, r := range replicas {
					where := when + ", on the " + which
					want(t, "the token "+where, tokenStatus(t, r, secret), http.StatusUnauthorized)
					wantList(t, "the pools "+where, poolNames(t, r), pools...)
				}
			}
			check("after the revocation")
			addPool()
			check("after one more change")

			// Either replica may take these in, and neither may route by the pool that is gone.
			for _, sent := range tasks(6, "a", "t", pool("undone")) {
				first.SendTasks(sent)
			}
			want(t, "tasks rejected as unknown_pool", len(first.Tasks("reason", string(events.UnknownPool))), 6)
		})
	}
}

func TestCatalogChangesDoNotWaitForTheLocksOfDispatch(t *testing.T) {
	r := start(t)
	const lockSpace, taskIntakeLock, admissionLock = 0x706c6e6d, 2, 3
	conn := connect(t, r.Setup.Database)
	for _, lock := range []int{taskIntakeLock, admissionLock} {
		execute(t, conn, fmt.Sprintf(`select pg_advisory_lock(%d, %d)`, lockSpace, lock))
	}

	// The test's session keeps asking while it waits, since Plenum ends one that is silent with these locks.
	whileLocked := func(what string, call func() error) {
		t.Helper()
		ended := make(chan error, 1)
		go func() { ended <- call() }()
		testbed.Eventually(t, what+" while the locks are held", func() bool {
			done := len(ended) > 0
			held := count(t, conn, `select from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()`)
			return done && held == 2
		})
		if err := <-ended; err != nil {
			t.Fatalf("%s: %v", what, err)
		}
	}

	var created api.CreatedToken
	whileLocked("a token to be created", func() (err error) {
		token := api.NewToken{Name: "brief", Kind: access.RoleToken, Role: "Viewer"}
		created, err = apiclient.Call[api.CreatedToken](t.Context(), r.Admin, http.MethodPost, "/tokens", nil, token)
		return err
	})
	want(t, "the new token", tokenStatus(t, r, created.Secret), http.StatusOK)

	whileLocked("the token to be revoked", func() error {
		_, err := apiclient.Call[any](t.Context(), r.Admin, http.MethodDelete, "/tokens/brief", nil, nil)
		return err
	})
	want(t, "the revoked token", tokenStatus(t, r, created.Secret), http.StatusUnauthorized)

	whileLocked("a Dag to be paused", func() error {
		_, err := apiclient.Call[any](t.Context(), r.Admin, http.MethodPatch, "/dags/a", nil, api.Pause{IsPaused: true})
		return err
	})
	wantList(t, "paused Dags", queryColumn[string](t, conn, `select dag_id from plenum.dag where is_paused`), "a")
}

func TestDeletedDagsBacklogIsRejectedInStepsAndNeverStarts(t *testing.T) {
	const backlog, openPool = 10_000, `pools: [{name: p, slots: 50}]`
	// Each of these deletes the Dag a and opens its pool.
	for name, deleteAndOpen := range map[string]func(*testing.T, *rig.Rig){
		"the pool opens in the same change": func(_ *testing.T, r *rig.Rig) {
			r.Apply(openPool+"\ndags: [{dag_id: b}, {dag_id: global}]", "prune")
		},
		"the pool opens in the next change": func(t *testing.T, r *rig.Rig) {
			// The request may last until the tasks are rejected, and the pool is to open before that.
			deleted := make(chan error, 1)
			go func() {
				_, err := apiclient.Call[api.Changes](t.Context(), r.Admin, http.MethodDelete, "/dags/a", nil, nil)
				deleted <- err
			}()
			testbed.Eventually(t, "the Dag to be gone", func() bool {
				_, code := getRetrying[api.OwnedDag](t, r.Admin, "/dags/a")
				return code == http.StatusNotFound
			})
			r.Apply(openPool)
			testbed.Eventually(t, "the answer to the deletion", func() bool { return len(deleted) > 0 })
			want(t, "the deletion's error", <-deleted, nil)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t)
			conn := connect(t, r.Setup.Database)
			r.Apply(`pools: [{name: p, slots: 0}]`)
			var oldStarts atomic.Int64
			r.Work(worker.Config{Concurrency: 20}, func(_ context.Context, task events.Dispatch) error {
				if strings.HasPrefix(task.ID, "old") {
					oldStarts.Add(1)
				}
				return nil
			})
			r.SendTasks(tasks(backlog, "a", "old", pool("p"))...)

			deleteAndOpen(t, r)
			r.Apply(site)
			renewed := tasks(5, "a", "new", pool("p"))
			r.SendTasks(renewed...)
			testbed.Eventually(t, "every task to end", func() bool {
				return count(t, conn, `select from plenum.outcome`) == backlog+len(renewed)
			})

			want(t, "starts of the deleted Dag's tasks", oldStarts.Load(), 0)
			const oldOutcomes = `from plenum.outcome join plenum.task using (seq) where id like 'old%'`
			endings := queryColumn[string](t, conn, `select distinct state || ' ' || reason `+oldOutcomes)
			wantList(t, "how they ended", endings, "rejected unknown_dag")
			if transactions := count(t, conn, `select distinct outcome.xmin::text `+oldOutcomes); transactions < 2 {
				t.Errorf("%d tasks were rejected in %d transaction, want several", backlog, transactions)
			}
			for _, sent := range renewed {
				wantState(t, r, sent.ID, events.Success, "")
			}
		})
	}
}
