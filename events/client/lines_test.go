package client_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func times(count int, dagIDs ...string) []string { return slices.Repeat(dagIDs, count) }

func TestACallIsSplitIntoLines(t *testing.T) {
	tests := map[string]struct{ dagIDs, want []string }{
		"nothing":            {nil, nil},
		"one team":           {times(2, "a"), []string{"task.team_a 2"}},
		"an unknown Dag":     {times(1, "unknown"), []string{"task 1"}},
		"a few of each":      {times(24, "a", "b"), []string{"task 48"}},
		"enough of each":     {times(25, "a", "b"), []string{"task.team_a 25", "task.team_b 25"}},
		"one team is left":   {append(times(1, "b"), times(25, "a")...), []string{"task.team_b 1", "task.team_a 25"}},
		"two teams are left": {append(times(25, "a"), "b", "c"), []string{"task.team_a 25", "task 2"}},
		"100 are left":       {times(20, "a", "b", "c", "d", "e"), []string{"task 100"}},
		"101 are left": {
			append(times(20, "a", "b", "c", "d", "e"), "unknown"),
			[]string{"task.team_a 20", "task.team_b 20", "task.team_c 20", "task.team_d 20", "task.team_e 20", "task 1"},
		},
		"lines take turns": {
			slices.Concat(times(2001, "a"), times(1002, "b"), times(1, "c")),
			[]string{"task.team_a 1000", "task.team_b 1000", "task.team_c 1", "task.team_a 1000", "task.team_b 2", "task.team_a 1"},
		},
		"an answer that is no team's name": {times(1, "a.>"), []string{"task 1"}},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			b := startBareBroker(t)
			b.answerLookups(teamByName)
			b.publish(tt.dagIDs...)
			b.wantMessages(tt.want...)
		})
	}
}

func TestEachKindOfItemFindsItsLine(t *testing.T) {
	b := startBareBroker(t)
	b.answerLookups(teamByName)
	for object, want := range map[string]string{
		`{"dag_id":"a","team_name":"team_b"}`:                          "task.team_a 1",
		`{"kind":"callback","dag_id":"a"}`:                             "task.team_a 1",
		`{"kind":"connection_test","dag_id":"a","team_name":"team_b"}`: "task.team_b 1",
		`{"kind":"connection_test","team_name":null}`:                  "task._global 1",
		`{"kind":"connection_test","team_name":"a b.*"}`:               "task 1",
		`{}`: "task 1",
	} {
		var task events.Task
		must(t, json.Unmarshal([]byte(object), &task))
		must(t, b.scheduler.PublishTasks(b.ctx, task))
		must(t, b.scheduler.PublishJSON(b.ctx, events.TaskSubject, []byte(object)))
		b.wantMessages(want, want)
	}
	for producer, want := range map[string]string{
		`{"dag_id":"a","teams":["team_b"]}`:        "asset.team_a 1",
		`{"api":true,"teams":["team_b"]}`:          "asset.team_b 1",
		`{"api":true,"teams":["team_a","team_b"]}`: "asset 1",
		`{"api":true,"teams":[">"]}`:               "asset 1",
		`{"api":true}`:                             "asset 1",
	} {
		object, event := []byte(`{"id":"0","producer":`+producer+`}`), events.AssetEvent{}
		must(t, json.Unmarshal(object, &event))
		must(t, b.scheduler.PublishAssetEvents(b.ctx, event))
		must(t, b.scheduler.PublishJSON(b.ctx, events.AssetSubject, object))
		b.wantMessages(want, want)
	}
	must(t, b.scheduler.PublishJSON(b.ctx, events.TaskSubject, []byte(`{"dag_id":7}`)))
	must(t, b.scheduler.PublishJSON(b.ctx, events.TeamTaskSubject("team_b"), []byte(`{"dag_id":"a"}`)))
	b.wantMessages("task 1", "task.team_b 1")
}

func TestAFullLineHoldsUpNoOther(t *testing.T) {
	b := startBareBroker(t)
	b.answerLookups(teamByName)
	b.changeStream(func(config *jetstream.StreamConfig) {
		config.MaxMsgsPerSubject, config.Discard, config.DiscardNewPerSubject = 2, jetstream.DiscardNew, true
	})
	b.publish("a")
	b.publish("a")
	done := make(chan error, 1)
	go func() {
		done <- b.scheduler.PublishTasks(b.ctx, tasksOf(append(times(30, "a"), times(1001, "b")...)...)...)
	}()
	testbed.Eventually(t, "team_b's messages", func() bool { return len(b.messages()) >= 4 })
	must(t, b.in.Purge(b.ctx, jetstream.WithPurgeSequence(3)))
	must(t, <-done)
	b.wantMessages("task.team_b 1000", "task.team_b 1", "task.team_a 30")
}

func TestConcurrentCallsAskAboutADagOnce(t *testing.T) {
	b := startBareBroker(t)
	var asked atomic.Int64
	b.answerLookups(func(string) string { asked.Add(1); return "team_a" })
	var calls sync.WaitGroup
	for i := range 256 {
		calls.Go(func() {
			if err := b.scheduler.PublishTasks(b.ctx, tasksOf(fmt.Sprint(i%4))...); err != nil {
				t.Error(err)
			}
		})
	}
	calls.Wait()
	b.wantMessages(times(256, "task.team_a 1")...)
	if asked.Load() != 4 {
		t.Errorf("asked %d times about 4 Dags", asked.Load())
	}
}

func TestAStaleTeamIsUsedWhileItIsRefreshed(t *testing.T) {
	b := startBareBroker(t)
	answers := make(chan string, 2)
	b.answerLookups(func(string) string { return <-answers })
	answers <- ""
	b.publish("a")
	b.scheduler.Age()
	answers <- "team_a"
	b.publish("a")
	b.scheduler.Age()
	b.publish("a")
	b.wantMessages("task 1", "task.team_a 1", "task.team_a 1")

	answers <- "team_b"
	testbed.Eventually(t, "the Dag's new team", func() bool {
		b.publish("a")
		return slices.Contains(b.messages(), "task.team_b 1")
	})
}

func TestTheCacheOfTeamsIsBounded(t *testing.T) {
	b := startBareBroker(t)
	b.answerLookups(func(string) string { return "team_a" })
	for first := 0; first <= client.MaxCachedDags; first += 2500 {
		dagIDs := make([]string, 2500)
		for i := range dagIDs {
			dagIDs[i] = fmt.Sprint(first + i)
		}
		b.publish(dagIDs...)
	}
	if cached := b.scheduler.CachedDags(); cached != client.MaxCachedDags {
		t.Errorf("the cache has %d Dags", cached)
	}
}

func TestPublishFallsBackWhileNobodyAnswersLookups(t *testing.T) {
	b := startBareBroker(t)
	b.publish("a")
	b.wantMessages("task 1")

	b.answerLookups(teamByName)
	b.scheduler.Age()
	b.publish("a")
	b.wantMessages("task.team_a 1")
}

func TestOnlyOneCallWaitsForASilentLookup(t *testing.T) {
	b := startBareBroker(t)
	_, err := b.conn.SubscribeSync(events.LookupSubject)
	must(t, errors.Join(err, b.conn.Flush()))
	b.scheduler.SetLookupWait(time.Millisecond)
	b.publish("a")
	b.scheduler.SetLookupWait(time.Hour)
	must(t, b.scheduler.PublishTasks(t.Context(), tasksOf("b")...)) // With no deadline, a wait would not end.
	b.wantMessages("task 1", "task 1")
}

func TestPublishFallsBackIfTheStreamLacksTheTeamsSubjects(t *testing.T) {
	for name, overheard := range map[string]bool{"no responder": false, "no answer": true} {
		t.Run(name, func(t *testing.T) {
			b := startBareBroker(t)
			b.answerLookups(teamByName)
			b.changeStream(func(config *jetstream.StreamConfig) { config.Subjects = []string{events.TaskSubject} })
			if overheard {
				_, err := b.conn.SubscribeSync("plenum.in.>")
				must(t, errors.Join(err, b.conn.Flush()))
				b.scheduler.SetRequestTimeout(5 * time.Second)
			}
			b.publish("a")
			b.wantMessages("task 1")

			b.changeStream(func(config *jetstream.StreamConfig) { config.Subjects = []string{"plenum.in.>"} })
			b.scheduler.Age()
			b.publish("a")
			b.wantMessages("task.team_a 1")
		})
	}
}

func TestPublishFallsBackIfTheBrokerDeniesTheNewSubjects(t *testing.T) {
	for _, denied := range []string{events.LookupSubject, events.TeamTaskSubject("*")} {
		t.Run(denied, func(t *testing.T) {
			b := startBareBroker(t, denied)
			b.answerLookups(teamByName)
			must(t, b.scheduler.PublishTasks(t.Context(), tasksOf("a")...)) // With no deadline, a wait would not end.
			b.publish(times(25, "a", "b")...)
			b.wantMessages("task 1", "task 50")

			// Neither a later call nor Follow takes the violation for the cause of its own failure.
			must(t, b.js.DeleteStream(b.ctx, events.InStream))
			must(t, b.js.DeleteStream(b.ctx, events.OutStream))
			ctx := b.untilSecondRequest(events.TaskSubject)
			if err := b.scheduler.PublishTasks(ctx, tasksOf("a")...); errors.Is(err, nats.ErrPermissionViolation) {
				t.Errorf("got %v", err)
			}
			must(t, b.scheduler.Follow(b.untilSecondRequest("$JS.API.STREAM.INFO."+events.OutStream), client.Follower{}))
		})
	}
}

// untilSecondRequest fails each request on a subject, and its context ends when one is tried again.
func (b *bareBroker) untilSecondRequest(subject string) context.Context {
	ctx, cancel := context.WithCancel(b.ctx)
	b.t.Cleanup(cancel)
	requests := 0
	_, err := b.conn.Subscribe(subject, func(request *nats.Msg) {
		if requests++; requests == 2 {
			cancel()
		}
		_ = request.Respond([]byte("not an answer"))
	})
	must(b.t, errors.Join(err, b.conn.Flush()))
	return ctx
}

func TestADeniedSubjectThatTheCallerNamedIsAnError(t *testing.T) {
	b := startBareBroker(t, events.TeamTaskSubject("*"))
	b.scheduler.SetRequestTimeout(100 * time.Millisecond)
	err := b.scheduler.PublishJSON(b.ctx, events.TeamTaskSubject("team_a"), []byte("{}"))
	if !errors.Is(err, nats.ErrPermissionViolation) {
		t.Errorf("got %v", err)
	}
	b.wantMessages()
}
