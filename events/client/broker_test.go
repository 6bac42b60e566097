package client_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/internal/embedded"
)

// bareBroker is NATS with Plenum's streams but no Plenum, so that messages stay
// where they were published. No timeout of its scheduler ends within a test.
type bareBroker struct {
	t         *testing.T
	ctx       context.Context
	conn      *nats.Conn
	js        jetstream.JetStream
	in        jetstream.Stream
	scheduler *client.Client
}

// deniedToScheduler are the subjects on which the token "scheduler" may not publish.
type deniedToScheduler []string

func (d deniedToScheduler) Check(c server.ClientAuthentication) bool {
	if c.GetOpts().Token == "scheduler" {
		c.RegisterUser(&server.User{Permissions: &server.Permissions{Publish: &server.SubjectPermission{Deny: d}}})
	}
	return true
}

func startBareBroker(t *testing.T, denied ...string) *bareBroker {
	t.Parallel()
	node, err := embedded.StartNATS(embedded.NATSOptions{
		Dir: t.TempDir(), Listen: "127.0.0.1:0", SyncInterval: time.Hour, Authenticator: deniedToScheduler(denied),
	})
	must(t, err)
	t.Cleanup(node.Stop)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	b := &bareBroker{t: t, ctx: ctx}
	b.conn, err = nats.Connect(node.URL())
	must(t, err)
	t.Cleanup(b.conn.Close)
	b.js, err = jetstream.New(b.conn)
	must(t, err)
	b.in, err = b.js.CreateStream(ctx, jetstream.StreamConfig{Name: events.InStream, Subjects: []string{"plenum.in.>"}})
	must(t, err)
	_, err = b.js.CreateStream(ctx, jetstream.StreamConfig{Name: events.OutStream, Subjects: []string{events.OutSubjects}})
	must(t, err)
	b.scheduler, err = client.Connect(node.URL(), "scheduler")
	must(t, err)
	t.Cleanup(b.scheduler.Close)
	b.scheduler.SetLookupWait(time.Hour)
	b.scheduler.SetRequestTimeout(time.Hour)
	return b
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (b *bareBroker) changeStream(change func(*jetstream.StreamConfig)) {
	config := b.in.CachedInfo().Config
	change(&config)
	var err error
	b.in, err = b.js.UpdateStream(b.ctx, config)
	must(b.t, err)
}

// answerLookups answers in Plenum's place, with no team for a Dag if teamOf gives "".
func (b *bareBroker) answerLookups(teamOf func(dagID string) string) {
	_, err := b.conn.Subscribe(events.LookupSubject, func(request *nats.Msg) {
		var dagIDs []string
		if err := json.Unmarshal(request.Data, &dagIDs); err != nil || len(dagIDs) > events.MaxBatch {
			b.t.Errorf("a lookup has %d Dags, and the error %v", len(dagIDs), err)
		}
		tokens := map[string]string{}
		for _, dagID := range dagIDs {
			if token := teamOf(dagID); token != "" {
				tokens[dagID] = token
			}
		}
		answer, _ := json.Marshal(tokens)
		_ = request.Respond(answer)
	})
	must(b.t, err)
	must(b.t, b.conn.Flush())
}

// teamByName puts the Dag "a" in team_a, and so on.
func teamByName(dagID string) string {
	if dagID == "unknown" {
		return ""
	}
	return "team_" + dagID
}

// publish sends one call, with a task for each Dag. The tasks' ids count from 0.
func (b *bareBroker) publish(dagIDs ...string) {
	b.t.Helper()
	must(b.t, b.scheduler.PublishTasks(b.ctx, tasksOf(dagIDs...)...))
}

func tasksOf(dagIDs ...string) (tasks []events.Task) {
	for i, dagID := range dagIDs {
		tasks = append(tasks, events.Task{DagID: dagID, RunID: "r", TaskID: "t", ID: fmt.Sprint(i)})
	}
	return tasks
}

// messages describes what the stream holds, as in "task.team_a 3" for an array of
// three. It also checks that numbered ids do not go backwards within an array.
func (b *bareBroker) messages() (described []string) {
	b.t.Helper()
	info, err := b.in.Info(b.ctx)
	must(b.t, err)
	for sequence := info.State.FirstSeq; info.State.Msgs > 0 && sequence <= info.State.LastSeq; sequence++ {
		message, err := b.in.GetMsg(b.ctx, sequence)
		must(b.t, err)
		var items []struct{ ID json.Number }
		must(b.t, json.Unmarshal(message.Data, &items))
		var ids []int64
		for _, item := range items {
			if id, err := item.ID.Int64(); err == nil {
				ids = append(ids, id)
			}
		}
		if !slices.IsSorted(ids) {
			b.t.Errorf("a message on %s has the order %v", message.Subject, ids)
		}
		described = append(described, fmt.Sprint(strings.TrimPrefix(message.Subject, "plenum.in."), " ", len(items)))
	}
	return described
}

// wantMessages checks what the stream holds, and empties it.
func (b *bareBroker) wantMessages(want ...string) {
	b.t.Helper()
	if got := b.messages(); !slices.Equal(got, want) {
		b.t.Errorf("the stream has %q, want %q", got, want)
	}
	must(b.t, b.in.Purge(b.ctx))
}
