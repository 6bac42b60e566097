package router

import "github.com/plenum-dispatch/plenum/events"

// Snapshot is a catalog and a deployment, indexed for decisions. It never
// changes, so any number of goroutines may share it.
type Snapshot struct {
	catalog    Catalog
	deployment Deployment

	teams  map[events.Team]Team
	pools  map[string]Pool
	dags   map[string]ownedDag
	assets assetIndex
}

type ownedDag struct {
	*Dag
	team events.Team
}

// NewSnapshot indexes a catalog, which the caller must not change afterwards.
func NewSnapshot(catalog Catalog, deployment Deployment) *Snapshot {
	s := &Snapshot{
		catalog:    catalog,
		deployment: deployment,
		teams:      make(map[events.Team]Team, len(catalog.Teams)),
		pools:      make(map[string]Pool, len(catalog.Pools)),
		dags:       make(map[string]ownedDag, len(catalog.Dags)),
		assets:     indexAssets(catalog.Dags),
	}
	for _, team := range catalog.Teams {
		s.teams[team.Name] = team
	}
	for _, pool := range catalog.Pools {
		s.pools[pool.Name] = pool
	}
	owners := make(map[string]events.Team, len(catalog.Bundles))
	if deployment.MultiTeam {
		for _, bundle := range catalog.Bundles {
			owners[bundle.Name] = bundle.Team
		}
	}
	for i := range catalog.Dags {
		dag := &catalog.Dags[i]
		s.dags[dag.ID] = ownedDag{Dag: dag, team: owners[dag.Bundle]}
	}
	return s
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
