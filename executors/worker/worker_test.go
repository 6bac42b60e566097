package worker_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/server"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) {
	os.Exit(rig.Examples(m, func(ctx context.Context, replica *server.Server) error {
		scheduler, err := client.Connect(replica.NATSURL, replica.AdminToken)
		if err != nil {
			return err
		}
		defer scheduler.Close()
		return scheduler.PublishTasks(ctx, events.Task{DagID: "etl", RunID: "monday", TaskID: "extract", Payload: []byte(`{"rows":3}`)})
	}))
}

func start(t *testing.T) *rig.Rig {
	t.Parallel()
	return rig.Start(t, rig.Setup{
		Config:  "[core]\nexecutor = LocalExecutor;team_a=LocalExecutor\nparallelism = 0",
		Catalog: `{teams: [{name: team_a}], bundles: [{name: b}], dags: [{dag_id: d, bundle_name: b}], pools: [{name: default_pool, slots: -1}]}`,
	})
}

// run starts a worker with one task running, and returns where Run's result goes.
func run(ctx context.Context, t *testing.T, r *rig.Rig) (*worker.Worker, *rig.Held, <-chan error) {
	t.Helper()
	w, err := worker.Attach(ctx, worker.Config{URL: r.NATSURL, Token: r.AdminToken, Logger: testbed.Logger(t)})
	if err != nil {
		t.Fatal(err)
	}
	hands, result := r.Hold(), make(chan error, 1)
	go func() { result <- w.Run(ctx, hands.Handle) }()
	r.SendTasks(events.Task{DagID: "d", RunID: "r", TaskID: "t", ID: "first"}, events.Task{DagID: "d", RunID: "r", TaskID: "t", ID: "second"})
	return w, hands.Next(), result
}

func TestRunReturnsOnceDrainedAndReported(t *testing.T) {
	r := start(t)
	w, held, result := run(t.Context(), t, r)
	w.Drain()
	testbed.Eventually(t, "Plenum to know", func() bool { return r.Why("second").Reason == events.NoWorker })
	held.End(nil)
	if err := <-result; err != nil || r.Why("first").State != events.Success {
		t.Errorf("Run returned %v with the task %s", err, r.Why("first").State)
	}
}

func TestEndOfContextFailsRunningTasks(t *testing.T) {
	r := start(t)
	ctx, cancel := context.WithCancelCause(t.Context())
	_, _, result := run(ctx, t, r)
	cancel(errors.New("shutting down"))
	if err := <-result; err != nil {
		t.Error(err)
	}
	if first, second := r.Why("first"), r.Why("second"); first.Message != "shutting down" || second.State != events.Waiting {
		t.Errorf("the first task says %q, and the second is %s", first.Message, second.State)
	}
}

func TestRunSaysWhatItCouldNotReport(t *testing.T) {
	r := start(t)
	ctx, cancel := context.WithCancel(t.Context())
	_, _, result := run(ctx, t, r)
	if err := r.Stop(); err != nil {
		t.Error(err)
	}
	cancel()
	if err := <-result; err == nil || !strings.Contains(err.Error(), "report 1 task") {
		t.Errorf("got %v", err)
	}
}

func TestManyLongMessagesAreAllReported(t *testing.T) {
	r := start(t)
	const count = 300
	tasks := make([]events.Task, count)
	for i := range tasks {
		tasks[i] = events.Task{DagID: "d", RunID: "r", TaskID: "t", MapIndex: &i}
	}
	r.SendTasks(tasks...)
	r.Work(worker.Config{Concurrency: count}, func(context.Context, events.Dispatch) error {
		return errors.New(strings.Repeat("\x01", 2*events.MaxReportBytes)) // Six bytes each, in JSON.
	})
	testbed.Eventually(t, "every report", func() bool { return len(r.Tasks("reason", "task_failed")) == count })
}

func TestAttachWithAnotherQueuesTokenFailsAtOnce(t *testing.T) {
	r := start(t)
	token := r.Token(api.NewToken{Name: "a", Kind: access.WorkerToken, Team: "team_a"})
	if _, err := worker.Attach(t.Context(), worker.Config{URL: r.NATSURL, Token: token}); err == nil || !strings.Contains(err.Error(), "may not serve") {
		t.Errorf("got %v", err)
	}
}
