package dispatcher_test

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// awaitReadiness waits for /readyz to answer with this status, and a body that contains the text.
func awaitReadiness(t *testing.T, r *rig.Rig, code int, text string) {
	t.Helper()
	var last string
	testbed.Eventually(t, "/readyz to be "+http.StatusText(code)+" and to say "+text, func() bool {
		response, err := http.Get(r.URL + "/readyz")
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if answer := response.Status + ": " + string(body); answer != last {
			t.Log("/readyz is", answer)
			last = answer
		}
		return err == nil && response.StatusCode == code && strings.Contains(string(body), text)
	})
}

// setReadOnly turns a whole server's read-only default "on" or "off", for its open sessions too.
// The server must be the test's own.
func setReadOnly(t *testing.T, conn *pgx.Conn, value string) {
	t.Helper()
	execute(t, conn, `alter system set default_transaction_read_only = `+value)
	execute(t, conn, `select pg_reload_conf()`)
	testbed.Eventually(t, "Postgres to reload its settings", func() bool {
		return queryColumn[string](t, conn, `select current_setting('default_transaction_read_only')`)[0] == value
	})
}

func TestReadOnlyPostgresIsAnOutageThatFailsNoHealthyTask(t *testing.T) {
	t.Parallel()
	const lease = 4 * time.Second
	database := testbed.OwnPostgres(t).URL()
	r := rig.Start(t, rig.Setup{Config: "[plenum]\nlease_timeout = 4", Catalog: site, Database: database})
	conn, out, hands := connect(t, database), r.Follow(), r.Hold(worker.Config{})
	r.SendTasks(task("a", "healthy"))
	held := hands.Next()

	setReadOnly(t, conn, "on")
	awaitReadiness(t, r, http.StatusServiceUnavailable, "read-only")
	want(t, "/healthz in the outage", status(t, r.URL+"/healthz"), http.StatusOK)
	<-time.After(lease + time.Second) // This is the outage, not a wait for something.
	setReadOnly(t, conn, "off")
	awaitReadiness(t, r, http.StatusOK, "ok")

	// A task that is claimed and never heard of again shows that a whole lease has gone by since.
	r.SendTasks(task("a", "canary"))
	want(t, "tasks claimed", len(newSpeaker(t, r).say(1, nil).Tasks), 1)
	want(t, "the canary's reason", r.Await("canary", events.Failed).Reason, events.WorkerLost)
	wantState(t, r, "healthy", events.Running, "")
	held.End(nil)
	awaitOutcome(t, out, "healthy", events.Success)
}

func TestReplicaMovesToTheWritableHost(t *testing.T) {
	t.Parallel()
	database := testbed.OwnPostgres(t).URL()
	twoHosts, err := url.Parse(database)
	if err != nil {
		t.Fatal(err)
	}
	twoHosts.Host += "," + testbed.WritableHost(t, twoHosts.Host)
	r := rig.Start(t, rig.Setup{Catalog: site, Database: twoHosts.String()})
	scheduler, out, hands := r.Client(), r.Follow(), r.Hold(worker.Config{})
	r.SendTasks(task("a", "before"))
	held := hands.Next()

	// The replica's sessions are all on the first host, and stay open as it turns read-only.
	setReadOnly(t, connect(t, database), "on")
	held.End(nil)
	if err := scheduler.PublishTasks(t.Context(), task("a", "after")); err != nil {
		t.Fatal(err)
	}
	awaitOutcome(t, out, "before", events.Success)
	hands.Next().End(nil)
	awaitOutcome(t, out, "after", events.Success)
	awaitReadiness(t, r, http.StatusOK, "ok")

	// The API's writes move too, and a replica can start while the first host is read-only.
	testbed.Eventually(t, "a change to the catalog", func() bool {
		_, err := apiclient.Call[any](t.Context(), r.Admin, http.MethodPut, "/pools/p", nil, api.PoolSettings{Slots: 1})
		return err == nil
	})
	if err := r.Stop(); err != nil {
		t.Fatal(err)
	}
	r = rig.Start(t, r.Setup)
	wantList(t, "pools", poolNames(t, r), "default_pool", "p")
}
