package api

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// Changes is the answer of every route that changes the catalog.
type Changes struct {
	Changes  []catalog.Change `json:"changes" nullable:"false"`
	Warnings []string         `json:"warnings" nullable:"false"`
}

// edit is a change to the catalog that is being made, under its lock.
type edit struct {
	// call has its caller's rights as of this catalog.
	*call
	current catalog.State
	// owned lists what a team owns outside the catalog.
	owned    catalog.Owned
	warnings []string
	dryRun   bool
}

var errDryRun = errors.New("dry run")

// change makes the catalog what plan returns, if the caller may make every one
// of the changes, and logs them. Otherwise it changes nothing.
func (s *server) change(ctx context.Context, c *call, plan func(*edit) (catalog.State, error)) (Changes, error) {
	answer := Changes{Changes: []catalog.Change{}}
	err := s.Dispatcher.ChangeCatalog(ctx, func(turn *store.Turn) error {
		c.catalog, c.Caller = turn.Catalog, turn.Catalog.Access.Caller(c.Identity)
		if err := c.passes(c.route.needs); err != nil {
			return err
		}
		e := &edit{call: c, current: catalog.State{Catalog: turn.Catalog.Catalog(), Policy: turn.Catalog.Access.Policy()}}
		var ownedErr error
		e.owned = func(team events.Team) []string {
			things, err := owned(ctx, turn, team)
			ownedErr = errors.Join(ownedErr, err)
			return things
		}
		next, err := plan(e)
		if err != nil || ownedErr != nil {
			return errors.Join(err, ownedErr)
		}

		turn.SaveCatalog(next.Catalog, next.Policy, turn.Catalog.Deployment())
		var entries []store.Audit
		for _, change := range catalog.Diff(e.current, next) {
			team, visible, err := c.authorize(change, turn.Catalog)
			if err != nil {
				return err
			}
			entries = append(entries, c.entry(change.Kind+" "+change.Name, team, change.String()))
			if visible {
				answer.Changes = append(answer.Changes, change)
			}
		}
		turn.Audit(entries...)
		answer.Warnings = append([]string{}, e.warnings...)
		// These speak of roles, which a deleted Dag changes too.
		if c.May(access.Roles.Can(access.Read), access.Target{}) {
			answer.Warnings = append(catalog.Warnings(e.current, next), e.warnings...)
		}
		if e.dryRun {
			return errDryRun
		}
		return nil
	})
	if errors.Is(err, errDryRun) {
		err = nil
	}
	return answer, err
}

// owned lists what keeps a team from being deleted, besides the catalog's own entries.
func owned(ctx context.Context, turn *store.Turn, team events.Team) (things []string, err error) {
	var executors []string
	for _, executor := range turn.Catalog.Deployment().Executors {
		if executor.Team == team {
			executors = append(executors, executor.Name())
		}
	}
	if len(executors) > 0 {
		things = append(things, strings.Join(executors, " and ")+" in [core] executor")
	}
	var unfinished int64
	for _, lane := range turn.Lanes {
		if lane.Team == team {
			unfinished += lane.Unfinished()
		}
	}
	if unfinished > 0 {
		things = append(things, fmt.Sprintf("unfinished tasks (%d)", unfinished))
	}
	stored, err := turn.Secrets(ctx, store.SecretFilter{Team: team})
	for _, secret := range stored {
		things = append(things, fmt.Sprintf("%s %q", secret.Kind, secret.Key))
	}
	return things, err
}

// catchUp lets what was published before a change to Dags be judged without it:
// an event sent while a Dag was paused must not run once it is unpaused. If
// intake is far behind or down, the change goes ahead.
func (s *server) catchUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	if err := s.Dispatcher.CatchUp(ctx); err != nil {
		s.Logger.Warn("changing Dags before intake has caught up", "error", err)
	}
}
