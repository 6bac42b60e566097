package router

import (
	"cmp"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// assetIndex knows the assets that schedules name.
type assetIndex struct {
	nameOf, uriOf map[string]string
	// The consumers of an asset, in the order of their ids.
	byName, byURI map[string][]consumer
}

// consumer is one mention of an asset in a Dag's schedule.
type consumer struct {
	dagID string
	optIn *Condition
}

func indexAssets(dags []Dag) assetIndex {
	index := assetIndex{
		nameOf: map[string]string{}, uriOf: map[string]string{},
		byName: map[string][]consumer{}, byURI: map[string][]consumer{},
	}
	for _, dag := range dags {
		for asset := range dag.Schedule.Assets() {
			if asset.Name != "" && asset.URI != "" {
				index.nameOf[asset.URI], index.uriOf[asset.Name] = asset.Name, asset.URI
			}
			if asset.Name != "" {
				index.byName[asset.Name] = append(index.byName[asset.Name], consumer{dag.ID, asset})
			} else {
				index.byURI[asset.URI] = append(index.byURI[asset.URI], consumer{dag.ID, asset})
			}
		}
	}
	return index
}

// complete fills in the half of an asset that the catalog knows.
func (x assetIndex) complete(asset events.Asset) events.Asset {
	name := cmp.Or(asset.Name, x.nameOf[asset.URI])
	return events.Asset{Name: name, URI: cmp.Or(asset.URI, x.uriOf[name])}
}

// spellings returns the name and the URIs under which schedules may know an
// event's asset. There are two URIs if the event gives a known name a new one.
func (x assetIndex) spellings(asset events.Asset) (name string, uris []string) {
	asset = x.complete(asset)
	return asset.Name, slices.Compact([]string{asset.URI, x.uriOf[asset.Name]})
}

func (x assetIndex) consumers(asset events.Asset) []consumer {
	name, uris := x.spellings(asset)
	found := slices.Clone(x.byName[name])
	for _, uri := range uris {
		found = append(found, x.byURI[uri]...)
	}
	slices.SortStableFunc(found, func(a, b consumer) int { return strings.Compare(a.dagID, b.dagID) })
	return found
}

// matches agrees with consumers, for one scheduled asset.
func (x assetIndex) matches(scheduled, updated events.Asset) bool {
	name, uris := x.spellings(updated)
	if scheduled.Name != "" {
		return scheduled.Name == name
	}
	return slices.Contains(uris, scheduled.URI)
}

// Gathers reports whether a Dag's events must be kept until its condition is
// met. If not, each event is a run.
func (s *Snapshot) Gathers(dagID string) bool {
	dag, found := s.dags[dagID]
	return found && dag.Schedule != nil && dag.Schedule.gathers()
}

// ConditionMet reports whether events on these assets are enough to run a Dag.
func (s *Snapshot) ConditionMet(dagID string, updated []events.Asset) bool {
	dag, found := s.dags[dagID]
	return found && dag.Schedule != nil && dag.Schedule.met(func(scheduled events.Asset) bool {
		return slices.ContainsFunc(updated, func(asset events.Asset) bool { return s.assets.matches(scheduled, asset) })
	})
}

// Consumes reports whether an asset is in a Dag's schedule.
func (s *Snapshot) Consumes(dagID string, asset events.Asset) bool {
	if dag, found := s.dags[dagID]; found {
		for scheduled := range dag.Schedule.Assets() {
			if s.assets.matches(scheduled.Asset, asset) {
				return true
			}
		}
	}
	return false
}
