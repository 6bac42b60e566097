package upgrade

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// restartCatalog gives team_a's tasks to the released plenum worker, and team_b's, which has its own
// executor, to workers that the test drives by hand.
const restartCatalog = `
teams: [{name: team_a, weight: 2}, {name: team_b, max_slots: 50}]
bundles: [{name: a, team_name: team_a}, {name: b, team_name: team_b}]
pools:
  - {name: line, slots: 0}
  - {name: later, slots: 0}
  - {name: own, slots: 8, team_name: team_b}
  - {name: queue, slots: 8}
dags:
  - {dag_id: a, bundle_name: a, tags: [nightly]}
  - {dag_id: b, bundle_name: b}
  - {dag_id: both, bundle_name: a, schedule: {all: [x, y]}}
  - {dag_id: one, bundle_name: a, schedule: z}
`

const (
	// With intake_max_mb = 1, the current release lets a subject hold 256 messages.
	unreadTasks, unreadEvents = 400, 5
	// unreadPrefix starts the id of all that is still on the intake stream at the upgrade.
	unreadPrefix = "unread-"
	password     = "a password from before the upgrade"
)

func TestNewReleaseGoesOnWithAllThatTheOldOneLeft(t *testing.T) {
	for name, broker := range map[string]func(*testing.T) string{
		"embedded NATS": func(*testing.T) string { return "" },
		"external NATS": func(t *testing.T) string { return testbed.NATS(t).URL() },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u := &restartUpgrade{files: t.TempDir(), installation: newInstallation(t, broker(t),
				"AIRFLOW__PLENUM__INTAKE_MAX_MB=1", "AIRFLOW__CORE__EXECUTOR=LocalExecutor;team_b=LocalExecutor")}
			dataDir, address := t.TempDir(), testbed.FreeAddress(t)

			// The executor list names a team, which must exist by the time that it is checked.
			catalogFile := u.write("catalog.yaml", restartCatalog)
			u.server = u.serve(u.oldPlenum, dataDir, address, "--apply", catalogFile)
			u.fillAccess()
			u.fillLedger()
			before := u.lists()
			u.stopWithUnreadMessages()

			u.server = u.serve(u.newPlenum, dataDir, address)
			u.awaitIntake()
			compareLists(t, before, u.lists())
			u.checkAccess()
			u.checkRunningTasksEndAsReported()
			u.checkQueuedTasksRun()
			u.checkWaitingTasksRunInOrder()
			u.checkUnreadMessagesRun()
			u.checkConditionIsCompleted()
			u.checkRepeatsAreDropped()
			u.checkRejectedTaskIsReplayed()
			u.checkFollowerReadEverything()
		})
	}
}

// restartUpgrade is an upgrade in which the old server stops before the new one starts. The released
// worker and follower run throughout.
type restartUpgrade struct {
	*installation
	server *replica
	// files is the folder of what the test and its tasks write.
	files string

	schedulerToken, workerToken, userToken, session string
	worker                                          *testbed.Process
	follower                                        *follower
	// claimer holds the running tasks, and silent has claimed none of those that were queued for it.
	claimer, silent *manualWorker
	running         []events.Dispatch
	// line has the ids of the waiting tasks, in the order in which they must run.
	line []string
	// sent has all that was published before the upgrade.
	sent []message
}

func (u *restartUpgrade) path(name string) string { return filepath.Join(u.files, name) }

func (u *restartUpgrade) write(name, content string) string {
	u.t.Helper()
	must(u.t, "write "+name, os.WriteFile(u.path(name), []byte(content), 0o600))
	return u.path(name)
}

func (u *restartUpgrade) startOldCommand(token string, arguments ...string) *testbed.Process {
	u.t.Helper()
	return u.start([]string{"PLENUM_URL=" + u.server.url, "PLENUM_TOKEN=" + token}, u.oldPlenum, arguments...)
}

// publish runs the released plenum publish, and waits until the ledger has the messages.
func (u *restartUpgrade) publish(messages ...message) {
	u.t.Helper()
	file := u.write("messages.jsonl", strings.Join(encodeEach(messages), "\n"))
	u.startOldCommand(u.schedulerToken, "publish", file).Wait()
	u.awaitIntake()
}

// send is publish for what is later sent again as a repeat.
func (u *restartUpgrade) send(messages ...message) {
	u.t.Helper()
	u.publish(messages...)
	u.sent = append(u.sent, messages...)
}

func (u *restartUpgrade) cancel(id string) api.Cancelled {
	u.t.Helper()
	return call[api.Cancelled](u.server, http.MethodPost, "/tasks/cancel", api.Operation{ID: id})
}

// recordingTask appends its id to a file when it runs.
func (u *restartUpgrade) recordingTask(id, pool, file string) message {
	return newTask("a", id, pool).running(`echo `+id+` >> "$0"`, u.path(file))
}

// signIn returns a new session of the test's user.
func (u *restartUpgrade) signIn() string {
	u.t.Helper()
	credentials := api.SignIn{Username: "ada", Password: password}
	return call[api.Session](u.server, http.MethodPost, "/auth/token", credentials).AccessToken
}

func (u *restartUpgrade) fillAccess() {
	old := u.server
	user := api.User{Username: "ada", Email: "ada@example.com", Roles: []string{"Public"}, Teams: []events.Team{"team_b"}}
	call[any](old, http.MethodPost, "/users", api.NewUser{User: user, Password: password})
	call[any](old, http.MethodPost, "/bindings", access.Binding{Role: "Dag Viewer", User: "ada", DagID: "a"})
	call[any](old, http.MethodPost, "/bindings", access.Binding{Role: "Dag Author", Team: "team_a", DagTag: "nightly"})
	u.session = u.signIn()
	u.userToken = old.createToken(api.NewToken{Name: "ada", Kind: access.UserToken, User: "ada"})
	u.schedulerToken = old.createToken(api.NewToken{Name: "scheduler", Kind: access.SchedulerToken})
	u.workerToken = old.createToken(api.NewToken{Name: "worker", Kind: access.WorkerToken})
	call[any](old, http.MethodPut, "/variables/region", api.SecretValue{Value: "north", Team: "team_b"})
	call[any](old, http.MethodPut, "/connections/warehouse", api.SecretValue{Value: "postgres://etl:hidden@db/sales"})
}

func (u *restartUpgrade) fillLedger() {
	t, old := u.t, u.server
	u.follower = u.startOldFollower(u.schedulerToken)
	u.worker = u.startOldCommand(u.workerToken, "worker", "--concurrency", "8")

	u.send(newEvent("x1", "x"), newEvent("x2", "x").with("extra", message{"rows": 2}), newEvent("z1", "z"))
	u.send(
		u.recordingTask("succeeded", "default_pool", "succeeded"),
		newTask("a", "failed", "default_pool").running("exit 3", ""),
		u.recordingTask("rejected", "missing", "rejected"),
		u.recordingTask("cancelled", "line", "line"),
		newTask("a", "subprocess", "default_pool").
			running(`echo started >> "$0"; until [ -e "$0.end" ]; do sleep 0.1; done`, u.path("subprocess")),
	)
	u.cancel("cancelled")
	old.awaitState("succeeded", events.Success)
	old.awaitState("failed", events.Failed)
	old.awaitState("subprocess", events.Running)

	// The line has long stretches of one priority and short ones, and arrives in two parts.
	var waiting []message
	for i := range 150 {
		priority := 1
		if i >= 80 {
			priority = []int{1, 5, -2, 5, 9}[i%5]
		}
		task := u.recordingTask(fmt.Sprint("waiting-", i), "line", "line")
		waiting = append(waiting, task.with("priority_weight", priority))
	}
	u.send(waiting[:100]...)
	u.send(waiting[100:]...)
	slices.SortStableFunc(waiting, func(a, b message) int {
		return cmp.Compare(b["priority_weight"].(int), a["priority_weight"].(int))
	})
	for _, task := range waiting {
		u.line = append(u.line, task["id"].(string))
	}

	u.claimer, u.silent = u.newManualWorker(), u.newManualWorker()
	u.send(
		newTask("b", "will-succeed", "own"),
		newTask("b", "will-fail", "own").with("pool_slots", 2),
		newTask("b", "stopping", "own"),
	)
	if u.running = u.claimer.exchange(3, nil).Tasks; len(u.running) != 3 {
		t.Fatalf("claimed %v, want three tasks", u.running)
	}
	want(t, "cancelling a running task", u.cancel("stopping"), api.Cancelled{Stopping: 1})

	// This comes last, since tasks stay queued only while their worker counts as live.
	u.silent.exchange(2, nil)
	u.send(newTask("b", "queued-0", "queue"), newTask("b", "queued-1", "queue"))
	old.awaitState("queued-1", events.Queued)
}

// stopWithUnreadMessages stops the old server while intake is held up. It has then been given some of
// the messages on the stream, and has acknowledged none.
func (u *restartUpgrade) stopWithUnreadMessages() {
	var tasks, assetEvents []message
	for i := range unreadTasks {
		tasks = append(tasks, u.recordingTask(fmt.Sprint(unreadPrefix, i), "later", "unread"))
	}
	for i := range unreadEvents {
		assetEvents = append(assetEvents, newEvent(fmt.Sprint(unreadPrefix, i), "z"))
	}
	conn, js := u.connect()
	defer conn.Close()
	unlock := testbed.LockTable(u.t, u.database, "plenum.task")
	testbed.PublishEach(u.t, js, events.TaskSubject, encodeEach(tasks)...)
	testbed.PublishEach(u.t, js, events.AssetSubject, encodeEach(assetEvents)...)
	u.sent = slices.Concat(u.sent, tasks, assetEvents)
	u.server.Stop()
	unlock()
}

// item is an element of one of the API's lists.
type item = map[string]any

// lists reads the API's lists, by path. It leaves out what came of the unread messages, and what
// depends on which workers are live at this moment.
func (u *restartUpgrade) lists() map[string][]item {
	lists := map[string][]item{}
	for _, path := range []string{
		"/tasks", "/runs", "/assets/events", "/audit", "/teams", "/bundles", "/pools", "/dags",
		"/roles", "/users", "/tokens", "/bindings", "/variables", "/connections",
	} {
		for _, one := range list[item](u.server, path) {
			if strings.Contains(message(one).String(), `"`+unreadPrefix) {
				continue
			}
			if path == "/tasks" && (one["state"] == "waiting" || one["state"] == "queued") {
				one["state"], one["reason"], one["message"] = "not started", "", ""
			}
			if path == "/pools" && one["name"] == "queue" {
				delete(one, "occupied_slots")
			}
			lists[path] = append(lists[path], one)
		}
		if len(lists[path]) == 0 {
			u.t.Fatalf("%s is empty", path)
		}
	}
	return lists
}

// compareLists lets the new release add fields, and entries at the head of the audit log.
func compareLists(t *testing.T, before, after map[string][]item) {
	t.Helper()
	after["/audit"] = after["/audit"][max(len(after["/audit"])-len(before["/audit"]), 0):]
	for path, items := range before {
		if len(after[path]) != len(items) {
			t.Errorf("%s has %d items, and had %d", path, len(after[path]), len(items))
			continue
		}
		for i, was := range items {
			if changed := changedFields(was, after[path][i]); len(changed) > 0 {
				t.Errorf("item %d of %s differs in %v:\n is  %s\n was %s",
					i, path, changed, message(after[path][i]), message(was))
				break
			}
		}
	}
}

func changedFields(before, after item) (changed []string) {
	for field, value := range before {
		if now, present := after[field]; !present || !reflect.DeepEqual(now, value) {
			changed = append(changed, field)
		}
	}
	return sorted(changed)
}

func (u *restartUpgrade) checkAccess() {
	t := u.t
	fresh := u.signIn()
	for what, token := range map[string]string{"token": u.userToken, "old session": u.session, "new session": fresh} {
		// Only her binding lets her read this Dag, which is another team's.
		_, err := tryCall[any](t, u.server.as(token), http.MethodGet, "/dags/a", nil)
		want(t, "reading a Dag with the user's "+what, err, nil)
	}
	value := call[api.ResolvedSecret](u.server, http.MethodGet, "/connections/warehouse", nil).Value
	if !strings.Contains(value, "hidden") {
		t.Errorf("the connection is %s, which lacks its password", value)
	}
	call[any](u.server, http.MethodPost, "/bindings/remove", access.Binding{Role: "Dag Viewer", User: "ada", DagID: "a"})
	if _, err := tryCall[any](t, u.server.as(u.userToken), http.MethodGet, "/dags/a", nil); err == nil {
		t.Error("the user reads the Dag although her binding is removed")
	}
	want(t, "rows of bindings left", u.count(`select from plenum.binding`), 1)
}

func (u *restartUpgrade) checkRunningTasksEndAsReported() {
	t := u.t
	// The old server's last answer to this worker might have been lost as it stopped.
	if again := u.claimer.repeat().Tasks; !reflect.DeepEqual(byID(again), byID(u.running)) {
		t.Errorf("a repeat of the last exchange got %+v, want %+v", again, u.running)
	}

	held := byID(u.running)
	var holding []string
	for id, task := range held {
		holding = append(holding, task.DispatchID)
		variable, err := tryCall[api.ResolvedSecret](t, u.server.as(task.Token), http.MethodGet, "/variables/region", nil)
		if id != "stopping" && (err != nil || variable.Value != "north") {
			t.Errorf("the token of %s read %q: %v", id, variable.Value, err)
		}
	}
	toStop := slices.Compact(u.claimer.exchange(0, holding).Stop)
	testbed.WantLongList(t, "tasks to stop", toStop, []string{held["stopping"].DispatchID})

	u.claimer.exchange(0, nil,
		events.Report{DispatchID: held["will-succeed"].DispatchID, State: events.Success},
		events.Report{DispatchID: held["will-fail"].DispatchID, State: events.Failed, Message: "out of luck"},
		events.Report{DispatchID: held["stopping"].DispatchID, State: events.Failed})
	want(t, "the worker on record", u.server.awaitState("will-succeed", events.Success).Worker, manualWorkerName)
	want(t, "the failure's message", u.server.awaitState("will-fail", events.Failed).Message, "out of luck")
	u.server.awaitState("stopping", events.Cancelled)
	endedTask := u.server.as(held["will-succeed"].Token)
	if _, err := tryCall[any](t, endedTask, http.MethodGet, "/variables/region", nil); err == nil {
		t.Error("a task's token works after the task has ended")
	}

	u.write("subprocess.end", "")
	u.server.awaitState("subprocess", events.Success)
	testbed.WantLongList(t, "the subprocess's starts", readLines(u.path("subprocess")), []string{"started"})
}

func byID(tasks []events.Dispatch) map[string]events.Dispatch {
	found := map[string]events.Dispatch{}
	for _, task := range tasks {
		found[task.ID] = task
	}
	return found
}

func (u *restartUpgrade) checkQueuedTasksRun() {
	var claimed []string
	var reports []events.Report
	u.server.Await("the queued tasks to be claimed", func() bool {
		for _, task := range u.silent.exchange(2-len(claimed), nil).Tasks {
			claimed = append(claimed, task.ID)
			reports = append(reports, events.Report{DispatchID: task.DispatchID, State: events.Success})
		}
		return len(claimed) >= 2
	})
	testbed.WantLongList(u.t, "the queued tasks", sorted(claimed), []string{"queued-0", "queued-1"})
	u.silent.exchange(0, nil, reports...)
	u.server.awaitState("queued-0", events.Success)
	u.server.awaitState("queued-1", events.Success)
}

// awaitRecords waits for a file to have that many lines, for as long as lines keep coming.
func (u *restartUpgrade) awaitRecords(file string, count int) {
	u.t.Helper()
	for have := 0; have < count; have = len(readLines(u.path(file))) {
		u.worker.Await(fmt.Sprintf("more than %d of %d tasks in %s to run", have, count, file), func() bool {
			return len(readLines(u.path(file))) > have
		})
	}
}

func (u *restartUpgrade) checkWaitingTasksRunInOrder() {
	// A task that is sent now goes behind the older ones of its priority, and ahead of lower ones.
	u.publish(u.recordingTask("newcomer", "line", "line").with("priority_weight", 9))
	const withPriority9 = 14
	u.line = slices.Insert(u.line, withPriority9, "newcomer")

	u.server.apply(`pools: [{name: line, slots: 1}]`)
	u.awaitRecords("line", len(u.line))
	testbed.WantLongList(u.t, "the order in which the waiting tasks ran", readLines(u.path("line")), u.line)
}

func (u *restartUpgrade) checkUnreadMessagesRun() {
	var ids []string
	for i := range unreadTasks {
		ids = append(ids, fmt.Sprint(unreadPrefix, i))
	}
	if taken := u.count(`select from plenum.task where id like '` + unreadPrefix + `%'`); taken != unreadTasks {
		u.t.Fatalf("the ledger has %d of the %d tasks that were on the intake stream", taken, unreadTasks)
	}
	u.server.apply(`pools: [{name: later, slots: 8}]`)
	u.awaitRecords("unread", unreadTasks)
	testbed.WantLongList(u.t, "the tasks from the intake stream that ran", sorted(readLines(u.path("unread"))), sorted(ids))
}

// wantedRuns are all the runs that the test asks for.
func wantedRuns() []string {
	runs := []string{"run one z1", "run both x1+x2+y1"}
	for i := range unreadEvents {
		runs = append(runs, fmt.Sprint("run one ", unreadPrefix, i))
	}
	return sorted(runs)
}

func (u *restartUpgrade) checkConditionIsCompleted() {
	// The second event finds nothing gathered any more.
	u.publish(newEvent("y1", "y"), newEvent("y2", "y"))
	testbed.WantLongList(u.t, "runs", sorted(u.server.runs()), wantedRuns())
}

func (u *restartUpgrade) checkRepeatsAreDropped() {
	u.server.Await("every task to end", func() bool {
		tasks := list[api.Task](u.server, "/tasks")
		return !slices.ContainsFunc(tasks, func(task api.Task) bool { return !task.State.Final() })
	})
	before := u.lists()
	taskCount := u.count(`select from plenum.task`)
	u.publish(u.sent...)
	compareLists(u.t, before, u.lists())
	want(u.t, "tasks after the repeats", u.count(`select from plenum.task`), taskCount)
	testbed.WantLongList(u.t, "runs after the repeats", sorted(u.server.runs()), wantedRuns())
	for file, lines := range map[string]int{"succeeded": 1, "line": len(u.line), "unread": unreadTasks} {
		want(u.t, "starts in the file "+file, len(readLines(u.path(file))), lines)
	}
	for _, pool := range list[api.PoolUse](u.server, "/pools") {
		want(u.t, "slots held in "+pool.Name, pool.OccupiedSlots, 0)
	}
}

func (u *restartUpgrade) checkRejectedTaskIsReplayed() {
	u.server.apply(`pools: [{name: missing, slots: 1}]`)
	replayed := call[api.Replayed](u.server, http.MethodPost, "/tasks/replay", api.Operation{ID: "rejected"})
	want(u.t, "the replay", replayed, api.Replayed{Accepted: 1})
	u.server.awaitState("rejected", events.Success)

	// A released worker can attach to the new server too, and not only stay attached.
	u.worker.Stop()
	u.worker = u.startOldCommand(u.workerToken, "worker")
	u.publish(u.recordingTask("last", "default_pool", "last"))
	u.server.awaitState("last", events.Success)
}

func (u *restartUpgrade) checkFollowerReadEverything() {
	lines := wantedRuns()
	for _, task := range list[api.Task](u.server, "/tasks") {
		lines = append(lines, fmt.Sprintf("task %s %s", task.ID, task.State))
	}
	u.follower.awaitLines(lines...)
}

const manualWorkerName = "manual"

// manualWorker is a worker of team_b's executor that sends only the exchanges that the test asks for.
type manualWorker struct {
	t    *testing.T
	conn *nats.Conn
	last events.Exchange
}

func (i *installation) newManualWorker() *manualWorker {
	conn, _ := i.connect()
	return &manualWorker{t: i.t, conn: conn, last: events.Exchange{
		WorkerID: rand.Text(), Name: manualWorkerName, Executor: executors.LocalExecutor, Concurrency: 3,
	}}
}

func (w *manualWorker) exchange(free int, holding []string, reports ...events.Report) events.Exchanged {
	w.t.Helper()
	w.last.Sequence++
	w.last.Free, w.last.Holding, w.last.Reports = free, holding, reports
	return w.repeat()
}

// repeat sends the last exchange until it is answered.
func (w *manualWorker) repeat() (reply events.Exchanged) {
	w.t.Helper()
	request, err := json.Marshal(w.last)
	must(w.t, "encode an exchange", err)
	inbox, err := w.conn.SubscribeSync(events.InboxSubject("team_b", rand.Text()))
	must(w.t, "subscribe", err)
	testbed.Eventually(w.t, "the answer to an exchange", func() bool {
		must(w.t, "send an exchange", w.conn.PublishRequest(events.ExchangeSubject("team_b"), inbox.Subject, request))
		answer, err := inbox.NextMsg(time.Second)
		return err == nil && json.Unmarshal(answer.Data, &reply) == nil
	})
	want(w.t, "the exchange's error", reply.Error, "")
	return reply
}
