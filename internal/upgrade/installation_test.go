package upgrade

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

const (
	adminToken = "an-admin-token-for-the-upgrade-tests"
	// requestTimeout is far more than any request should need.
	requestTimeout = time.Minute
)

// installation is a database, a NATS address and the settings that its replicas share.
type installation struct {
	programs
	t                 *testing.T
	database, natsURL string
	environ           []string
}

// newInstallation starts no replica. With an empty externalNATS, a replica runs the embedded server.
func newInstallation(t *testing.T, externalNATS string, environ ...string) *installation {
	t.Helper()
	built, err := buildOnce()
	must(t, "build the released commit and the current tree", err)
	i := &installation{programs: built, t: t, database: testbed.Database(t), natsURL: externalNATS}
	i.environ = append([]string{
		"PLENUM_ADMIN_TOKEN=" + adminToken, "AIRFLOW__PLENUM__DATABASE_URL=" + i.database,
		"AIRFLOW__PLENUM__NATS_URL=" + externalNATS, "AIRFLOW__PLENUM__OUT_MAX_MB=64", "AIRFLOW__CORE__PARALLELISM=0",
		// No test here waits for a lease to expire, and none may do so on a slow machine.
		"AIRFLOW__PLENUM__LEASE_TIMEOUT=600",
	}, environ...)
	if externalNATS == "" {
		address := testbed.FreeAddress(t)
		i.natsURL, i.environ = "nats://"+address, append(i.environ, "AIRFLOW__PLENUM__NATS_LISTEN="+address)
	}
	return i
}

// start starts a program with no settings but these, since whoever runs the tests may have a real
// installation configured.
func (i *installation) start(environ []string, program string, arguments ...string) *testbed.Process {
	i.t.Helper()
	command := exec.Command(program, arguments...)
	command.Env = append([]string{"PATH=" + os.Getenv("PATH"), "HOME=" + i.t.TempDir()}, environ...)
	return testbed.StartProcess(i.t, command)
}

// replica is a running plenum serve.
type replica struct {
	*testbed.Process
	t     *testing.T
	url   string
	admin *apiclient.Client
}

// serve starts a replica on an HTTP address, and returns once it is ready.
func (i *installation) serve(program, dataDir, address string, flags ...string) *replica {
	i.t.Helper()
	r := &replica{t: i.t, url: "http://" + address}
	arguments := append([]string{"serve", "--data-dir", dataDir, "--listen", address}, flags...)
	r.Process = i.start(i.environ, program, arguments...)
	r.admin = r.as(adminToken)
	prober := &http.Client{Timeout: 5 * time.Second}
	r.Await(program+" to be ready", func() bool {
		response, err := prober.Get(r.url + "/readyz")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
	return r
}

func (r *replica) as(token string) *apiclient.Client { return apiclient.New(r.url, token, nil) }

func tryCall[T any](t *testing.T, caller *apiclient.Client, method, path string, body any) (T, error) {
	ctx, cancel := context.WithTimeout(t.Context(), requestTimeout)
	defer cancel()
	return apiclient.Call[T](ctx, caller, method, path, nil, body)
}

// call calls the API as Admin, and fails the test if that is refused.
func call[T any](r *replica, method, path string, body any) T {
	r.t.Helper()
	answer, err := tryCall[T](r.t, r.admin, method, path, body)
	must(r.t, method+" "+path, err)
	return answer
}

// list reads a list to its end, in the API's order.
func list[T any](r *replica, path string) (items []T) {
	r.t.Helper()
	// The first request has no parameters, since a list that is not paged refuses them.
	for query := (url.Values{}); ; {
		page, err := apiclient.Call[api.List[T]](r.t.Context(), r.admin, http.MethodGet, path, query, nil)
		must(r.t, "GET "+path, err)
		if items = append(items, page.Items...); page.Next == 0 {
			return items
		}
		query = url.Values{"limit": {"1000"}, "after": {fmt.Sprint(page.Next)}}
	}
}

func (r *replica) apply(catalog string) {
	r.t.Helper()
	call[api.Changes](r, http.MethodPost, "/catalog", []byte(catalog))
}

func (r *replica) createToken(token api.NewToken) string {
	r.t.Helper()
	return call[api.CreatedToken](r, http.MethodPost, "/tokens", token).Secret
}

func (r *replica) awaitState(id string, state events.State) (task api.Task) {
	r.t.Helper()
	r.Await(fmt.Sprintf("task %s to be %s", id, state), func() bool {
		task, _ = tryCall[api.Task](r.t, r.admin, http.MethodGet, apiclient.Path("tasks", id), nil)
		return task.State == state
	})
	return task
}

// runs describes each run requested by its Dag and its events, as the follower does.
func (r *replica) runs() (described []string) {
	r.t.Helper()
	for _, run := range list[api.RequestedRun](r, "/runs") {
		var ids []string
		for _, event := range run.Events {
			ids = append(ids, event.ID)
		}
		described = append(described, "run "+run.DagID+" "+strings.Join(ids, "+"))
	}
	return described
}

// connect opens a NATS connection with Admin's rights, which outlasts a restart of the server.
func (i *installation) connect() (*nats.Conn, jetstream.JetStream) {
	i.t.Helper()
	conn, err := nats.Connect(i.natsURL, nats.Token(adminToken),
		nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond))
	must(i.t, "connect to NATS", err)
	i.t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	must(i.t, "open JetStream", err)
	return conn, js
}

// awaitIntake waits until the ledger has all that was published.
func (i *installation) awaitIntake() {
	i.t.Helper()
	conn, js := i.connect()
	defer conn.Close()
	testbed.Eventually(i.t, "the intake stream to empty", func() bool {
		stream, err := js.Stream(i.t.Context(), events.InStream)
		return err == nil && stream.CachedInfo().State.Msgs == 0
	})
}

// count returns how many rows a query finds.
func (i *installation) count(query string) int {
	i.t.Helper()
	conn, err := pgx.Connect(i.t.Context(), i.database)
	must(i.t, "connect to Postgres", err)
	defer conn.Close(i.t.Context())
	result, err := conn.Exec(i.t.Context(), query)
	must(i.t, query, err)
	return int(result.RowsAffected())
}

// follower is the released client, following the out stream in a process of its own.
type follower struct {
	*testbed.Process
	t    *testing.T
	file string
}

func (i *installation) startOldFollower(token string) *follower {
	i.t.Helper()
	f := &follower{t: i.t, file: filepath.Join(i.t.TempDir(), "followed")}
	f.Process = i.start([]string{"PLENUM_TOKEN=" + token}, i.oldFollower, i.natsURL, f.file)
	f.Await("the follower to open its file", func() bool { _, err := os.Stat(f.file); return err == nil })
	return f
}

// awaitLines waits until the follower has written each of these lines, such as "task t1 success".
func (f *follower) awaitLines(lines ...string) {
	f.t.Helper()
	var written map[string]bool
	for _, line := range lines {
		f.Await("the released follower to read: "+line, func() bool {
			if !written[line] {
				written = map[string]bool{}
				for _, line := range readLines(f.file) {
					written[line] = true
				}
			}
			return written[line]
		})
	}
}

// readLines returns a file's complete lines. A file that is missing has none yet.
func readLines(path string) []string {
	content, _ := os.ReadFile(path)
	lines := strings.Split(string(content), "\n")
	return lines[:len(lines)-1]
}

// message is a task or an asset event, as it is published.
type message map[string]any

func newTask(dagID, id, pool string) message {
	return message{"dag_id": dagID, "id": id, "run_id": "run", "task_id": id, "pool": pool}
}

func newEvent(id, asset string) message {
	return message{"id": id, "asset": message{"name": asset}, "producer": message{"dag_id": "a"}}
}

func (m message) with(field string, value any) message {
	m[field] = value
	return m
}

// running gives a task a shell script to run, whose $0 is the file.
func (m message) running(script, file string) message {
	return m.with("payload", message{"command": []string{"sh", "-c", script, file}})
}

func (m message) String() string {
	encoded, err := json.Marshal(m)
	if err != nil {
		panic(err)
	}
	return string(encoded)
}

func encodeEach(messages []message) (bodies []string) {
	for _, one := range messages {
		bodies = append(bodies, one.String())
	}
	return bodies
}

func sorted(items []string) []string { return slices.Sorted(slices.Values(items)) }
