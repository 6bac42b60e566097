// Package bootstrap joins a configuration and a catalog as a server does when it
// starts. config check and explain use it too, and so agree with the server.
package bootstrap

import (
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/router"
)

// Deployment is the part of the settings that decisions depend on.
func Deployment(settings config.Settings) router.Deployment {
	return router.Deployment{
		MultiTeam: settings.MultiTeam, Executors: settings.Executors,
		Parallelism: settings.Parallelism, MaxBacklog: settings.MaxBacklog,
	}
}

// Bundles are those of dag_bundle_config_list.
func Bundles(settings config.Settings) []router.Bundle {
	bundles := make([]router.Bundle, len(settings.Bundles))
	for i, bundle := range settings.Bundles {
		bundles[i] = router.Bundle{Name: bundle.Name, Team: bundle.Team}
	}
	return bundles
}

// Teams lists a catalog's teams.
func Teams(state catalog.State) []events.Team {
	teams := make([]events.Team, len(state.Teams))
	for i, team := range state.Teams {
		teams[i] = team.Name
	}
	return teams
}

// Catalog adds the configured bundles to a catalog, and applies a file if there
// is one. It leaves out, and returns, the bundles whose team neither has.
func Catalog(current catalog.State, file *catalog.File, settings config.Settings) (_ catalog.State, orphans []router.Bundle, err error) {
	teams := Teams(current)
	if file != nil {
		names, _ := file.Names("teams")
		for _, name := range names {
			teams = append(teams, events.Team(name))
		}
	}
	var bundles []router.Bundle
	for _, bundle := range Bundles(settings) {
		if bundle.Team == "" || slices.Contains(teams, bundle.Team) {
			bundles = append(bundles, bundle)
		} else {
			orphans = append(orphans, bundle)
		}
	}

	// The file's Dags may be in configured bundles, and those may belong to the
	// file's teams. So the bundles come first, with their teams.
	if current, err = catalog.SyncBundles(current, bundles, true); err != nil || file == nil {
		return current, orphans, err
	}
	if current, err = file.Apply(current, catalog.Options{}); err != nil {
		return current, orphans, err
	}
	// Where the two disagree on a bundle, every later start would follow the configuration.
	current, err = catalog.SyncBundles(current, bundles, false)
	return current, orphans, err
}
