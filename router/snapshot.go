package router

import (
	"maps"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

// Snapshot is a catalog and a deployment, indexed for decisions. It never
// changes, so any number of goroutines may share it.
type Snapshot struct {
	catalog    Catalog
	deployment Deployment

	teams  map[events.Team]Team
	pools  map[string]Pool
	dags   map[string]ownedDag
	assets assetIndex
	// owners has the team of each bundle. It is empty if multi-team is off.
	owners map[string]events.Team
	// executors has each team's own executors in the order written, and the
	// global ones under the empty name.
	executors map[events.Team]executors.List
}

type ownedDag struct {
	*Dag
	team events.Team
}

// NewSnapshot indexes a catalog, which the caller must not change afterwards.
func NewSnapshot(catalog Catalog, deployment Deployment) *Snapshot {
	return new(Snapshot).With(catalog, deployment)
}

// With returns what [NewSnapshot] would, and leaves s as it is. It shares the
// indexes of s for the lists that are the very same slices, and in a new list of
// Dags it indexes only those that differ, so a small change to a large catalog is cheap.
func (s *Snapshot) With(catalog Catalog, deployment Deployment) *Snapshot {
	next := *s
	next.catalog, next.deployment = catalog, deployment
	if !sameSlice(s.catalog.Teams, catalog.Teams) {
		next.teams = make(map[events.Team]Team, len(catalog.Teams))
		for _, team := range catalog.Teams {
			next.teams[team.Name] = team
		}
	}
	if !sameSlice(s.catalog.Pools, catalog.Pools) {
		next.pools = make(map[string]Pool, len(catalog.Pools))
		for _, pool := range catalog.Pools {
			next.pools[pool.Name] = pool
		}
	}
	if !sameSlice(s.deployment.Executors, deployment.Executors) {
		next.executors = map[events.Team]executors.List{}
		for _, executor := range deployment.Executors {
			next.executors[executor.Team] = append(next.executors[executor.Team], executor)
		}
	}
	ownersChanged := !sameSlice(s.catalog.Bundles, catalog.Bundles) || s.deployment.MultiTeam != deployment.MultiTeam
	if ownersChanged {
		next.owners = map[string]events.Team{}
		if deployment.MultiTeam {
			for _, bundle := range catalog.Bundles {
				next.owners[bundle.Name] = bundle.Team
			}
		}
	}
	if ownersChanged || !sameSlice(s.catalog.Dags, catalog.Dags) {
		if !next.updateDags(s) {
			next.indexDags()
		}
	}
	return &next
}

// sameSlice reports whether two slices are the same memory, and so have the same items.
func sameSlice[T any](a, b []T) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }

// indexDags indexes every Dag and asset of a snapshot that is being made.
func (s *Snapshot) indexDags() {
	s.dags, s.assets = make(map[string]ownedDag, len(s.catalog.Dags)), indexAssets(s.catalog.Dags)
	for i := range s.catalog.Dags {
		dag := &s.catalog.Dags[i]
		s.dags[dag.ID] = ownedDag{Dag: dag, team: s.owners[dag.Bundle]}
	}
}

// updateDags does what [Snapshot.indexDags] does, starting from the indexes of an
// older snapshot. It returns false if there are none, or if a list repeats an id.
func (s *Snapshot) updateDags(old *Snapshot) bool {
	if len(old.dags) == 0 || len(old.dags) != len(old.catalog.Dags) {
		return false
	}
	removed, written, schedules := diffDags(old.catalog.Dags, s.catalog.Dags)
	if moved := movedBundles(old.owners, s.owners); len(moved) > 0 {
		for _, dag := range s.catalog.Dags {
			if moved[dag.Bundle] {
				written = append(written, dag)
			}
		}
	}
	if len(removed)+len(written) == 0 {
		return true
	}
	s.dags = maps.Clone(old.dags)
	for _, id := range removed {
		delete(s.dags, id)
	}
	for _, dag := range written {
		// A pointer into the list would keep one whole list in memory for each change.
		s.dags[dag.ID] = ownedDag{Dag: new(dag), team: s.owners[dag.Bundle]}
	}
	s.assets = old.assets.with(s.catalog.Dags, schedules)
	return len(s.dags) == len(s.catalog.Dags)
}

// diffDags returns the ids that are gone, the Dags that are new or changed, and
// the schedules that came or went. A Dag that is out of order is both gone and new.
func diffDags(before, after []Dag) (removed []string, written []Dag, schedules []*Condition) {
	if sameSlice(before, after) {
		return nil, nil, nil
	}
	for len(before) > 0 || len(after) > 0 {
		switch {
		case len(before) > 0 && len(after) > 0 && before[0].ID == after[0].ID:
			if !before[0].Equal(after[0]) {
				written = append(written, after[0])
				if !equalSchedules(before[0].Schedule, after[0].Schedule) {
					schedules = append(schedules, before[0].Schedule, after[0].Schedule)
				}
			}
			before, after = before[1:], after[1:]
		case len(after) == 0 || len(before) > 0 && before[0].ID < after[0].ID:
			removed, schedules = append(removed, before[0].ID), append(schedules, before[0].Schedule)
			before = before[1:]
		default:
			written, schedules = append(written, after[0]), append(schedules, after[0].Schedule)
			after = after[1:]
		}
	}
	return removed, written, schedules
}

// movedBundles returns the bundles whose team differs. One that is absent has none.
func movedBundles(before, after map[string]events.Team) map[string]bool {
	moved := map[string]bool{}
	for _, owners := range []map[string]events.Team{before, after} {
		for name := range owners {
			if before[name] != after[name] {
				moved[name] = true
			}
		}
	}
	return moved
}

// Catalog returns the catalog, which the caller must not change.
func (s *Snapshot) Catalog() Catalog { return s.catalog }

// Deployment returns the deployment, which the caller must not change.
func (s *Snapshot) Deployment() Deployment { return s.deployment }

// Team finds a team by name.
func (s *Snapshot) Team(name events.Team) (Team, bool) {
	team, found := s.teams[name]
	return team, found
}

// Pool finds a pool by name.
func (s *Snapshot) Pool(name string) (Pool, bool) {
	pool, found := s.pools[name]
	return pool, found
}

// Dag finds a Dag by id, and follows it to its bundle's team.
func (s *Snapshot) Dag(id string) (Dag, events.Team, bool) {
	dag, found := s.dags[id]
	if !found {
		return Dag{}, "", false
	}
	return *dag.Dag, dag.team, true
}
