package main

import (
	"context"
	"errors"

	"github.com/plenum-dispatch/plenum/events/client"
	"github.com/plenum-dispatch/plenum/executors/worker"
)

// site is an installation, and a scheduler that is connected to it.
type site struct {
	*bench
	*server
	layout
	scheduler *client.Client
}

func (b *bench) withSite(ctx context.Context, plan layout, run func(*site) error) (err error) {
	if plan.database == "" {
		return b.withDatabase(ctx, func(databaseURL string) error {
			plan.database = databaseURL
			return b.withSite(ctx, plan, run)
		})
	}
	s := &site{bench: b, layout: plan.withDefaults()}
	if s.server, err = b.serve(ctx, s.layout); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.stop(s.server)) }()

	if s.natsURL, err = s.brokerURL(ctx); err != nil {
		return err
	}
	if s.scheduler, err = s.connect(ctx); err != nil {
		return err
	}
	defer s.scheduler.Close()
	return run(s)
}

// connect returns a scheduler with a token and a connection of its own.
func (s *site) connect(ctx context.Context) (*client.Client, error) {
	token, err := s.newToken(ctx, object{"kind": "scheduler"})
	if err != nil {
		return nil, err
	}
	return client.Connect(s.natsURL, token)
}

// alongside runs measure with the layout's fleet, and a follower if there is one, at work.
func (s *site) alongside(
	ctx context.Context, handler worker.Handler, follower *client.Follower, measure func(context.Context) error,
) error {
	follow := func(ctx context.Context) error {
		if follower == nil {
			return nil
		}
		return s.scheduler.Follow(ctx, *follower)
	}
	return s.withFleet(ctx, "", s.fleet, handler, func(ctx context.Context) error {
		return inBackground(ctx, follow, func(ctx context.Context) error {
			if err := s.settle(ctx); err != nil {
				return err
			}
			return measure(ctx)
		})
	})
}
