package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

const assetName, consumerPrefix = "asset", "consumer_"

// assets measures events a second, until the scheduler has read every run request.
func (b *bench) assets(ctx context.Context, round figures) error {
	for _, consumers := range []int{1, 100} {
		err := b.withSite(ctx, layout{consumers: consumers}, func(s *site) error {
			count := b.tasks / 2 / consumers
			requests, follower := s.followRunRequests(count)
			return s.alongside(ctx, nil, follower, func(ctx context.Context) error {
				rate, err := b.timeRate(ctx, requests, func(ctx context.Context) error {
					return inMessages(ctx, count, 100, assetEvent, s.scheduler.PublishAssetEvents)
				})
				round[fmt.Sprintf("events_per_second_%d_consumers", consumers)] = rate / float64(consumers)
				return err
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func assetEvent(number int) events.AssetEvent {
	return events.AssetEvent{
		ID: strconv.Itoa(number), Asset: events.Asset{Name: assetName}, Producer: events.Producer{DagID: dagName(0)},
	}
}

// followRunRequests tallies the run requests that so many events cause, one for each of the layout's consumers.
// A run counts as having run each time that it is requested under a new id.
func (s *site) followRunRequests(eventCount int) (*tally, *client.Follower) {
	requests, seen := newTally(eventCount*s.consumers), map[string]bool{}
	return requests, &client.Follower{Outcome: requireSuccess, Run: func(run events.Run) error {
		event, eventErr := strconv.Atoi(run.Events[0].ID)
		consumer, consumerErr := strconv.Atoi(strings.TrimPrefix(run.DagID, consumerPrefix))
		if !seen[run.RunID] {
			seen[run.RunID] = true
			requests.run(event*s.consumers + consumer)
			requests.finish(event*s.consumers + consumer)
		}
		return errors.Join(eventErr, consumerErr)
	}}
}
