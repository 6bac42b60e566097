//go:build linux

package faults

import (
	"context"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

// news is a final state, and when the scheduler heard of it.
type news struct {
	events.Outcome
	at instant
}

// outStream is what a scheduler has read of the out stream, repeats included.
type outStream struct {
	mutex  sync.Mutex
	finals map[string][]news
	runs   []events.Run
}

func follow(t *testing.T, scheduler *client.Client, name string) *outStream {
	out := &outStream{finals: map[string][]news{}}
	background(t, "follow the out stream", func(ctx context.Context) error {
		return scheduler.Follow(ctx, client.Follower{
			Name: name,
			Outcome: func(outcome events.Outcome) error {
				out.mutex.Lock()
				defer out.mutex.Unlock()
				if outcome.State.Final() {
					out.finals[outcome.ID] = append(out.finals[outcome.ID], news{outcome, now()})
				}
				return nil
			},
			Run: func(run events.Run) error {
				out.mutex.Lock()
				defer out.mutex.Unlock()
				out.runs = append(out.runs, run)
				return nil
			},
		})
	})
	return out
}

func (o *outStream) final(id string) (events.Outcome, bool) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if len(o.finals[id]) == 0 {
		return events.Outcome{}, false
	}
	return o.finals[id][0].Outcome, true
}

func (o *outStream) awaitFinal(t *testing.T, id string) (outcome events.Outcome) {
	t.Helper()
	await(t, "the final state of "+id, func() (found bool) { outcome, found = o.final(id); return found })
	return outcome
}

func (o *outStream) snapshot() (map[string][]news, []events.Run) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return maps.Clone(o.finals), slices.Clone(o.runs)
}

// background runs until the test ends, which waits for it.
func background(t *testing.T, action string, run func(context.Context) error) {
	done := make(chan struct{})
	t.Cleanup(func() { <-done })
	go func() {
		defer close(done)
		if err := run(t.Context()); err != nil && t.Context().Err() == nil {
			t.Errorf("%s: %v", action, err)
		}
	}()
}
