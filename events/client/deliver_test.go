package client_test

import (
	"bytes"
	"context"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

func TestFollowReportsWhatItCannotReadAndGoesOn(t *testing.T) {
	b := startBareBroker(t)
	outcomes, runs := events.OutcomeSubject("team_a"), events.RunSubject("team_a")
	for _, message := range [][2]string{
		{outcomes, `not JSON`},
		{outcomes, `null`},
		{outcomes, `[{"id":"cut`},
		{outcomes, `[{"id":"1"},{"id":2},{"id":NaN},{"id":"3"}]`},
		{outcomes, `[` + strings.Repeat(`{"id":"many"},`, 2000) + `4]`},
		{runs, `[{"run_id":5},{"run_id":"6"}]`},
		{outcomes, `[]`},
		{outcomes, `[{"id":"last"}]`},
	} {
		_, err := b.js.Publish(b.ctx, message[0], []byte(message[1]))
		must(t, err)
	}
	for _, name := range []string{"", "named"} {
		ctx, cancel := context.WithCancel(b.ctx)
		var delivered, unreadable []string
		must(t, b.scheduler.Follow(ctx, client.Follower{
			Name: name,
			Outcome: func(outcome events.Outcome) error {
				if delivered = append(delivered, outcome.ID); outcome.ID == "last" {
					cancel()
				}
				return nil
			},
			Run: func(run events.Run) error { delivered = append(delivered, run.RunID); return nil },
			Unreadable: func(subject string, data []byte, err error) {
				if unreadable = append(unreadable, subject+" "+string(data)); err == nil {
					t.Errorf("%s comes with no error", data)
				}
			},
		}))
		cancel()
		if want := slices.Concat([]string{"1", "3"}, times(2000, "many"), []string{"6", "last"}); !slices.Equal(delivered, want) {
			t.Errorf("delivered %d items: %q", len(delivered), slices.Compact(delivered))
		}
		want := []string{
			outcomes + ` not JSON`, outcomes + ` null`, outcomes + ` [{"id":"cut`,
			outcomes + ` {"id":2}`, outcomes + ` {"id":NaN}`, outcomes + ` 4`, runs + ` {"run_id":5}`,
		}
		if !slices.Equal(unreadable, want) {
			t.Errorf("reported %q, want %q", unreadable, want)
		}
	}
}

// This test is not parallel, since it replaces the default logger.
func TestFollowLogsWhatItCannotReadByDefault(t *testing.T) {
	var logged bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&logged, nil)))
	r := rig.Start(t, rig.Setup{})
	_, err := r.JetStream().Publish(t.Context(), events.OutcomeSubject("team_a"), []byte(`[7,{"id":"last"}]`))
	must(t, err)

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	must(t, r.Client().Follow(ctx, client.Follower{Outcome: func(events.Outcome) error { cancel(); return nil }}))
	if !strings.Contains(logged.String(), "subject=plenum.out.task.team_a") {
		t.Errorf("logged %q", logged.String())
	}
}
