package server

import (
	"context"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/bootstrap"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// prepareCatalog brings the configuration, the file to apply and the Admin
// token into the catalog: all of them, or if anything is wrong none.
func (s *Server) prepareCatalog(ctx context.Context) error {
	return s.Ledger.ChangeCatalog(ctx, func(tx *ledger.CatalogChange) error {
		current := catalog.State{Catalog: tx.Catalog.Catalog(), Policy: tx.Catalog.Access.Policy()}
		next, orphans, err := bootstrap.Catalog(current, s.options.Apply, s.settings)
		if err != nil {
			return err
		}
		if err := s.checkTeams(bootstrap.Teams(next), orphans); err != nil {
			return err
		}
		if next, err = s.withAdminToken(current, next); err != nil {
			return err
		}
		last := tx.Catalog.Deployment()
		tx.Save(next.Catalog, next.Policy, bootstrap.Deployment(s.settings))
		entries, err := s.checkExecutors(ctx, tx, last.Executors)
		if err != nil {
			return err
		}

		for _, change := range catalog.Diff(current, next) {
			entries = append(entries, store.Audit{Caller: "server", Action: "start", Target: change.Kind + " " + change.Name, Detail: change.String()})
		}
		tx.Audit(entries...)
		for _, warning := range catalog.Warnings(current, next) {
			s.log.Warn(warning)
		}
		return nil
	})
}

// checkTeams checks the configuration against the teams. A team that only a
// bundle names is no reason not to start: teams sync, which creates it, needs a
// running server.
func (s *Server) checkTeams(teams []events.Team, orphans []router.Bundle) error {
	for _, bundle := range orphans {
		if !slices.Contains(s.settings.Executors.Teams(), bundle.Team) {
			s.log.Warn("a configured bundle is left out, since its team does not exist: run plenum teams sync", "bundle", bundle.Name, "team", string(bundle.Team))
			teams = append(teams, bundle.Team)
		}
	}
	problems := s.options.Config.CheckTeams(teams)
	for _, problem := range problems.Warnings() {
		s.log.Warn(problem.What, "where", problem.Where, "fix", problem.Fix)
	}
	return problems.Err()
}
