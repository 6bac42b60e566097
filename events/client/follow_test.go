package client_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// A restore gives NATS an out stream that uses the old one's sequence numbers again.
func TestFollowerOutlivesTheOutStream(t *testing.T) {
	tests := map[string]struct {
		name          string
		wipe          bool
		before, after int
	}{
		"the same stream":  {"", false, 3, 2},
		"a shorter stream": {"", true, 3, 2},
		"a longer stream":  {"", true, 1, 3},
		"with a name":      {"n", true, 3, 2},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			broker := testbed.NATS(t)
			r := rig.Start(t, rig.Setup{NATS: broker.URL()})
			heard := listen(t, broker.URL(), tt.name)
			var sent []string
			send := func(count int) {
				for range count {
					sent = append(sent, fmt.Sprint("task-", len(sent)))
					r.SendTasks(task(sent[len(sent)-1]))
				}
				testbed.Eventually(t, fmt.Sprint("the outcomes of ", sent), func() bool { return len(heard()) >= len(sent) })
			}

			send(tt.before)
			if err := r.Stop(); err != nil {
				t.Fatal(err)
			}
			if broker.Stop(); tt.wipe {
				broker.Wipe()
			}
			broker.Start()
			r = rig.Start(t, r.Setup)
			send(tt.after)
			if !slices.Equal(heard(), sent) {
				t.Errorf("heard of %v, want %v", heard(), sent)
			}
		})
	}
}

func TestFollowerGetsWhatWasLostWithItsConnection(t *testing.T) {
	t.Parallel()
	broker := testbed.NATS(t)
	r := rig.Start(t, rig.Setup{NATS: broker.URL()})
	link := testbed.Proxy(t, strings.TrimPrefix(broker.URL(), "nats://"))
	heard, witness := listen(t, link.Addr(), ""), listen(t, broker.URL(), "")
	r.SendTasks(task("first"))
	testbed.Eventually(t, "the first outcome", func() bool { return len(heard()) == 1 })

	link.Stall()
	r.SendTasks(task("lost"))
	testbed.Eventually(t, "the second outcome to go out", func() bool { return len(witness()) == 2 })
	link.Restore()
	testbed.Eventually(t, "it to come again", func() bool { return slices.Equal(heard(), []string{"first", "lost"}) })
}

// listen follows until the test ends, and returns a way to see the ids so far.
func listen(t *testing.T, url, name string) (heard func() []string) {
	scheduler, err := client.Connect(url, "")
	if err != nil {
		t.Fatal(err)
	}
	var mutex sync.Mutex
	var ids []string
	var following sync.WaitGroup
	t.Cleanup(func() { following.Wait(); scheduler.Close() })
	following.Go(func() {
		err := scheduler.Follow(t.Context(), client.Follower{Name: name, Outcome: func(outcome events.Outcome) error {
			mutex.Lock()
			defer mutex.Unlock()
			ids = append(ids, outcome.ID)
			return nil
		}})
		if err != nil {
			t.Error(err)
		}
	})
	return func() []string {
		mutex.Lock()
		defer mutex.Unlock()
		return slices.Clone(ids)
	}
}
