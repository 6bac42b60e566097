package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/messagefile"
)

const task, event = "{}\n", `{"asset": {}}` + "\n"

// recorder notes each batch as its subject and size, and fails on asset events if told to.
type recorder struct {
	batches     []string
	assetsError error
}

func (r *recorder) PublishJSON(_ context.Context, subject string, objects ...[]byte) error {
	r.batches = append(r.batches, fmt.Sprint(len(objects), " ", strings.TrimPrefix(subject, "plenum.in.")))
	if subject == events.AssetSubject {
		return r.assetsError
	}
	return nil
}

func ignore(messagefile.Message) {}

func TestBatches(t *testing.T) {
	wide := `{"payload": "` + strings.Repeat("x", events.MaxMessageBytes/3) + "\"}\n"
	for name, test := range map[string]struct {
		file    string
		batches []string
		tally   Tally
	}{
		"nothing":             {},
		"the order is kept":   {task + task + event + task, []string{"2 task", "1 asset", "1 task"}, Tally{Tasks: 3, AssetEvents: 1}},
		"around a bad line":   {task + "oops\n" + task, []string{"2 task"}, Tally{Tasks: 2, Bad: 1}},
		"bounded in number":   {strings.Repeat(task, 2001), []string{"1000 task", "1000 task", "1 task"}, Tally{Tasks: 2001}},
		"bounded in its size": {strings.Repeat(wide, 3), []string{"2 task", "1 task"}, Tally{Tasks: 3}},
	} {
		// The clock stands still in a bubble, so no batch leaves for being late.
		synctest.Test(t, func(t *testing.T) {
			var sender recorder
			tally, err := File(t.Context(), &sender, strings.NewReader(test.file), ignore)
			if err != nil || tally != test.tally || !slices.Equal(sender.batches, test.batches) {
				t.Errorf("%s: got %q, %+v, %v; want %q, %+v", name, sender.batches, tally, err, test.batches, test.tally)
			}
		})
	}
}

func TestASlowInputIsNotHeldBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		input, typist := io.Pipe()
		go func() {
			for range 2 {
				fmt.Fprint(typist, task+task)
				time.Sleep(2 * linger)
			}
			typist.Close()
		}()
		var sender recorder
		if _, err := File(t.Context(), &sender, input, ignore); err != nil || !slices.Equal(sender.batches, []string{"2 task", "2 task"}) {
			t.Errorf("got %q, %v", sender.batches, err)
		}
	})
}

func TestAFailureSaysWhereItStopped(t *testing.T) {
	sender := recorder{assetsError: errors.New("no room")}
	tally, err := File(t.Context(), &sender, strings.NewReader(task+task+event+task), ignore)
	if !errors.Is(err, sender.assetsError) || !strings.Contains(err.Error(), "line 3") || tally != (Tally{Tasks: 2}) {
		t.Errorf("got %+v, %v", tally, err)
	}
}
