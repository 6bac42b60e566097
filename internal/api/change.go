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
	"github.com/plenum-dispatch/plenum/internal/ledger"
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
	err := s.Ledger.ChangeCatalog(ctx, func(tx *ledger.CatalogChange) error {
		c.catalog, c.Caller = tx.Catalog, tx.Catalog.Access.Caller(c.Identity)
		if err := c.passes(c.route.needs); err != nil {
			return err
		}
		e := &edit{call: c, current: catalog.State{Catalog: tx.Catalog.Catalog(), Policy: tx.Catalog.Access.Policy()}}
		var ownedErr error
		e.owned = func(team events.Team) []string {
			things, err := owned(ctx, tx, team)
			ownedErr = errors.Join(ownedErr, err)
			return things
		}
		next, err := plan(e)
		if err != nil || ownedErr != nil {
			return errors.Join(err, ownedErr)
		}

		tx.Save(next.Catalog, next.Policy, tx.Catalog.Deployment())
		var entries []store.Audit
		for _, change := range catalog.Diff(e.current, next) {
			team, visible, err := c.authorize(change, tx.Catalog)
			if err != nil {
				return err
			}
			entries = append(entries, c.entry(change.Kind+" "+change.Name, team, change.String()))
			if visible {
				answer.Changes = append(answer.Changes, change)
			}
		}
		tx.Audit(entries...)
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
func owned(ctx context.Context, tx *ledger.CatalogChange, team events.Team) (things []string, err error) {
	var executors []string
	for _, executor := range tx.Catalog.Deployment().Executors {
		if executor.Team == team {
			executors = append(executors, executor.Name())
		}
	}
	if len(executors) > 0 {
		things = append(things, strings.Join(executors, " and ")+" in [core] executor")
	}
	unfinished, err := tx.Unfinished(ctx, team)
	if err != nil {
		return nil, err
	}
	if unfinished > 0 {
		things = append(things, fmt.Sprintf("unfinished tasks (%d)", unfinished))
	}
	stored, err := tx.Secrets(ctx, store.SecretFilter{Team: team})
	for _, secret := range stored {
		things = append(things, fmt.Sprintf("%s %q", secret.Kind, secret.Key))
	}
	return things, err
}

// catchUp lets what was published before a change to Dags be judged without it: an event
// sent while a Dag was paused must not run once it is unpaused. Tasks matter only if a Dag
// may move to another team, and otherwise one team's flood would delay every change. If
// intake is far behind or down, the change goes ahead.
func (s *server) catchUp(ctx context.Context, mayMove bool) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	wait := s.Dispatcher.CatchUpWithEvents
	if mayMove {
		wait = s.Dispatcher.CatchUp
	}
	if err := wait(ctx); err != nil {
		s.Logger.Warn("changing Dags before intake has caught up", "error", err)
	}
}
