package router

import (
	"cmp"
	"maps"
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

// with returns the index of dags, given the schedules that have come or gone since
// x was made. It indexes afresh only the names and URIs that those mention.
func (x assetIndex) with(dags []Dag, changed []*Condition) assetIndex {
	names, uris := map[string]bool{}, map[string]bool{}
	for _, schedule := range changed {
		for asset := range schedule.Assets() {
			if asset.Name != "" {
				names[asset.Name] = true
			}
			if asset.Name == "" || asset.URI != "" {
				uris[asset.URI] = true
			}
		}
	}
	if len(names)+len(uris) == 0 {
		return x
	}
	var mentioning []Dag
	for _, dag := range dags {
		for asset := range dag.Schedule.Assets() {
			if names[asset.Name] || uris[asset.URI] {
				mentioning = append(mentioning, dag)
				break
			}
		}
	}
	fresh := indexAssets(mentioning)
	sameText, sameConsumers := func(a, b string) bool { return a == b }, slices.Equal[[]consumer]
	return assetIndex{
		nameOf: replaceKeys(x.nameOf, fresh.nameOf, uris, sameText),
		uriOf:  replaceKeys(x.uriOf, fresh.uriOf, names, sameText),
		byName: replaceKeys(x.byName, fresh.byName, names, sameConsumers),
		byURI:  replaceKeys(x.byURI, fresh.byURI, uris, sameConsumers),
	}
}

// replaceKeys returns old with what fresh has, or lacks, under the keys. It never
// changes old, and copies it only if the result differs.
func replaceKeys[V any](old, fresh map[string]V, keys map[string]bool, equal func(a, b V) bool) map[string]V {
	result, copied := old, false
	for key := range keys {
		value, found := fresh[key]
		if equal(old[key], value) {
			continue
		}
		if !copied {
			result, copied = maps.Clone(old), true
		}
		if found {
			result[key] = value
		} else {
			delete(result, key)
		}
	}
	return result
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
