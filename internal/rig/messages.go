package rig

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// Conn is a plain NATS connection with Admin's rights.
func (r *Rig) Conn() *nats.Conn {
	r.t.Helper()
	conn, err := nats.Connect(r.NATSURL, nats.Token(r.AdminToken))
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(conn.Close)
	return conn
}

// JetStream opens JetStream on a [Rig.Conn].
func (r *Rig) JetStream() jetstream.JetStream {
	r.t.Helper()
	js, err := jetstream.New(r.Conn())
	if err != nil {
		r.t.Fatal(err)
	}
	return js
}

// StreamInfo describes a stream as it is now.
func (r *Rig) StreamInfo(name string) *jetstream.StreamInfo {
	r.t.Helper()
	stream, err := r.JetStream().Stream(r.t.Context(), name)
	if err != nil {
		r.t.Fatal(err)
	}
	return stream.CachedInfo()
}

// Client is a scheduler's client with Admin's rights.
func (r *Rig) Client() *client.Client {
	r.t.Helper()
	scheduler, err := client.Connect(r.NATSURL, r.AdminToken)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(scheduler.Close)
	return scheduler
}

// Send publishes each body as one message, exactly as it is, and waits until the
// ledger has them.
func (r *Rig) Send(subject string, bodies ...string) {
	r.t.Helper()
	conn := r.Conn()
	defer conn.Close()
	js, err := jetstream.New(conn)
	for i := 0; err == nil && i < len(bodies); i++ {
		_, err = js.Publish(r.t.Context(), subject, []byte(bodies[i]))
	}
	if err != nil {
		r.t.Fatal(err)
	}
	r.CatchUp()
}

// SendTasks publishes tasks, and waits until the ledger has them.
func (r *Rig) SendTasks(tasks ...events.Task) {
	r.t.Helper()
	scheduler := r.Client()
	defer scheduler.Close()
	if err := scheduler.PublishTasks(r.t.Context(), tasks...); err != nil {
		r.t.Fatal(err)
	}
	r.CatchUp()
}

// CatchUp waits until the ledger has all that was published.
func (r *Rig) CatchUp() {
	r.t.Helper()
	testbed.Eventually(r.t, "intake to catch up", func() bool {
		ctx, cancel := context.WithTimeout(r.t.Context(), time.Second)
		defer cancel()
		return r.Dispatcher.CatchUp(ctx) == nil
	})
}

// Tasks lists tasks, the oldest first. Its arguments are the names and values of filters.
func (r *Rig) Tasks(filters ...string) []api.Task {
	r.t.Helper()
	query := url.Values{}
	for pair := range slices.Chunk(filters, 2) {
		query.Set(pair[0], pair[1])
	}
	return All[api.Task](r, "/tasks", query)
}

// Why reads one task, and what holds it.
func (r *Rig) Why(id string) api.Why {
	r.t.Helper()
	return Call[api.Why](r, http.MethodGet, apiclient.Path("tasks", id, "why"), nil, nil)
}

// Await waits for a task to reach a state, and returns it.
func (r *Rig) Await(id string, state events.State) (task api.Task) {
	r.t.Helper()
	testbed.Eventually(r.t, "task "+id+" to be "+string(state), func() bool {
		task, _ = apiclient.Call[api.Task](r.t.Context(), r.Admin, http.MethodGet, apiclient.Path("tasks", id), nil, nil)
		return task.State == state
	})
	return task
}

// Out is what has been read from the out stream.
type Out struct {
	mutex    sync.Mutex
	outcomes []events.Outcome
	runs     []events.Run
}

// Follow reads the out stream from its start, until the test ends.
func (r *Rig) Follow() *Out {
	r.t.Helper()
	out, scheduler := &Out{}, r.Client()
	r.inBackground(func(ctx context.Context) error {
		return scheduler.Follow(ctx, client.Follower{Outcome: keep(&out.mutex, &out.outcomes), Run: keep(&out.mutex, &out.runs)})
	})
	return out
}

func keep[T any](mutex *sync.Mutex, list *[]T) func(T) error {
	return func(item T) error {
		mutex.Lock()
		defer mutex.Unlock()
		*list = append(*list, item)
		return nil
	}
}

// Outcomes returns those read so far of the task with this id.
func (o *Out) Outcomes(id string) []events.Outcome {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(o.outcomes), func(outcome events.Outcome) bool { return outcome.ID != id })
}

// Runs returns the run requests read so far.
func (o *Out) Runs() []events.Run {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return slices.Clone(o.runs)
}

// inBackground runs until the test ends, and is waited for then.
func (r *Rig) inBackground(run func(context.Context) error) {
	done := make(chan error, 1)
	go func() { done <- run(r.t.Context()) }()
	r.t.Cleanup(func() {
		if err := <-done; err != nil {
			r.t.Errorf("in the background: %v", err)
		}
	})
}
