package client_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/server"
)

func TestMain(m *testing.M) {
	os.Exit(rig.Examples(m, func(ctx context.Context, replica *server.Server) error {
		w, err := worker.Attach(ctx, worker.Config{
			URL: replica.NATSURL, Token: replica.AdminToken, Team: "team_a", SupportsMultiTeam: true, Logger: slog.New(slog.DiscardHandler),
		})
		if err == nil {
			go w.Run(ctx, rig.Succeed) //nolint:errcheck // The example shows whether it works.
		}
		return err
	}))
}

// connect returns a client of a new installation, where every task is rejected
// at once because there is no Dag.
func connect(t *testing.T, kind access.Kind) (*rig.Rig, *client.Client) {
	t.Parallel()
	r := rig.Start(t, rig.Setup{})
	scheduler, err := client.Connect(r.NATSURL, r.Token(api.NewToken{Name: "t", Kind: kind}))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(scheduler.Close)
	return r, scheduler
}

func task(id string) events.Task { return events.Task{DagID: "d", RunID: "r", TaskID: "t", ID: id} }

func TestPublishSplitsByCountAndSizeAndKeepsOrder(t *testing.T) {
	r, scheduler := connect(t, access.SchedulerToken)
	tasks := make([]events.Task, 2*events.MaxBatch+10)
	for i := range tasks {
		if tasks[i] = task(strconv.Itoa(i)); i < 9 {
			tasks[i].Payload = []byte(`"` + strings.Repeat("<", events.MaxPayloadBytes-2) + `"`)
		}
	}
	if err := scheduler.PublishTasks(t.Context(), tasks...); err != nil {
		t.Fatal(err)
	}
	r.CatchUp()
	if !slices.EqualFunc(r.Tasks(), tasks, func(got api.Task, sent events.Task) bool { return got.ID == sent.ID && got.Reason == events.UnknownDag }) {
		t.Error("the ledger does not have the tasks as they were sent")
	}
}

func TestPublishSendsNothingIfOneItemCannotBe(t *testing.T) {
	r, scheduler := connect(t, access.SchedulerToken)
	for _, payload := range []string{`{"open":`, `"` + strings.Repeat("x", 1<<20) + `"`} {
		bad := task("bad")
		bad.Payload = []byte(payload)
		if err := scheduler.PublishTasks(t.Context(), task("good"), bad); err == nil || !strings.Contains(err.Error(), "item 1") {
			t.Errorf("got %v", err)
		}
	}
	if r.CatchUp(); len(r.Tasks()) > 0 {
		t.Error("a task was sent")
	}
}

func TestTokenThatMayNotPublishIsToldSo(t *testing.T) {
	_, scheduler := connect(t, access.WorkerToken)
	if err := scheduler.PublishTasks(t.Context(), task("t")); !errors.Is(err, nats.ErrPermissionViolation) {
		t.Errorf("got %v", err)
	}
}

func TestNamedFollowerGoesOnWhereItFailed(t *testing.T) {
	r, scheduler := connect(t, access.SchedulerToken)
	if err := r.Conn().Publish(events.OutcomeSubject(""), []byte(`{"not":"ours"}`)); err != nil {
		t.Fatal(err)
	}
	r.SendTasks(task("first"))
	r.SendTasks(task("second"))

	errEnough := errors.New("enough")
	var seen []string
	for range 2 {
		err := scheduler.Follow(t.Context(), client.Follower{Name: "n", Outcome: func(outcome events.Outcome) error {
			if seen = append(seen, outcome.ID); outcome.ID == "second" {
				return errEnough
			}
			return nil
		}})
		if !errors.Is(err, errEnough) {
			t.Fatalf("got %v", err)
		}
	}
	if want := []string{"first", "second", "second"}; !slices.Equal(seen, want) {
		t.Errorf("saw %v, want %v", seen, want)
	}
}

func TestAMessageThatTheStreamRefusesIsNotTakenAsSent(t *testing.T) {
	r, scheduler := connect(t, access.SchedulerToken)
	js, config := r.JetStream(), r.StreamInfo(events.InStream).Config
	config.MaxMsgSize = 10
	if _, err := js.UpdateStream(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	// The client tries for as long as it may, so its context ends at the second refusal.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	tries := 0
	watcher := r.Conn()
	_, err := watcher.Subscribe(events.TaskSubject, func(*nats.Msg) {
		if tries++; tries == 2 {
			cancel()
		}
	})
	if err := errors.Join(err, watcher.Flush()); err != nil {
		t.Fatal(err)
	}
	if err := scheduler.PublishTasks(ctx, task("t")); err == nil {
		t.Error("got no error")
	}
}
