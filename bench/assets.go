package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

// assets measures events a second, until the scheduler has read every run request.
func (b *bench) assets(ctx context.Context, round figures) error {
	for _, consumers := range []int{1, 100} {
		err := b.withSite(ctx, layout{}, func(s *site) (err error) {
			round[fmt.Sprintf("events_per_second_%d_consumers", consumers)], err = s.eventRate(ctx, b.tasks/2/consumers, consumers)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *site) eventRate(ctx context.Context, count, consumers int) (rate float64, err error) {
	var dags []object
	for i := range consumers {
		dags = append(dags, object{
			"dag_id": fmt.Sprint("consumer_", i), "bundle_name": fmt.Sprint("team_", i%s.teams),
			"schedule": object{"name": "asset", "allow_producer_teams": []string{"team_0"}},
		})
	}
	if _, err := s.call(ctx, "/api/v1/catalog", object{"dags": dags}); err != nil {
		return 0, err
	}

	// A run counts as having run each time that it is requested under a new id.
	tally, seen := newTally(count*consumers), map[string]bool{}
	follower := &client.Follower{Run: func(run events.Run) error {
		event, _ := strconv.Atoi(run.Events[0].ID)
		consumer, err := strconv.Atoi(strings.TrimPrefix(run.DagID, "consumer_"))
		if !seen[run.RunID] {
			seen[run.RunID] = true
			tally.run(event*consumers + consumer)
			tally.finish(event*consumers + consumer)
		}
		return err
	}}
	event := func(number int) events.AssetEvent {
		return events.AssetEvent{ID: strconv.Itoa(number), Asset: events.Asset{Name: "asset"}, Producer: events.Producer{DagID: "dag_0"}}
	}
	err = s.alongside(ctx, nil, follower, func(ctx context.Context) (err error) {
		tally.began = time.Now()
		if err = inMessages(ctx, count, 100, event, s.scheduler.PublishAssetEvents); err == nil {
			rate, err = tally.rate(ctx)
		}
		return err
	})
	return rate / float64(consumers), err
}
