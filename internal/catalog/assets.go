package catalog

import (
	"cmp"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

// declaration is an asset with both a name and a URI, and the Dag that says so.
type declaration struct {
	events.Asset
	dagID string
}

// checkAssets makes sure that an event, which may give only a name or only a
// URI, means one asset, and finds one opt-in for it in each Dag.
func (d *draft) checkAssets() {
	// Dags that the change leaves alone go first, so that the blame falls on a line.
	ordered := d.dagsOnChangedAssets()
	slices.SortStableFunc(ordered, func(a, b router.Dag) int { return cmp.Compare(d.line(dags, a.ID), d.line(dags, b.ID)) })

	byName, byURI := map[string]declaration{}, map[string]declaration{}
	for _, dag := range ordered {
		for asset := range dag.Schedule.Assets() {
			if asset.Name == "" || asset.URI == "" {
				continue
			}
			if first, known := byURI[asset.URI]; known && first.Name != asset.Name {
				d.problems.add(ErrInvalid, d.line(dags, dag.ID), "%s calls the asset %s %s, but %s calls it %s; use one name",
					dags.label(dag.ID), quote(asset.URI), quote(asset.Name), dags.label(first.dagID), quote(first.Name))
			} else if first, known := byName[asset.Name]; known && first.URI != asset.URI {
				d.problems.add(ErrInvalid, d.line(dags, dag.ID), "%s gives the asset %s the uri %s, but %s gives it %s; use one uri, or another name",
					dags.label(dag.ID), quote(asset.Name), quote(asset.URI), dags.label(first.dagID), quote(first.URI))
			} else if !known {
				declared := declaration{asset.Asset, dag.ID}
				byName[asset.Name], byURI[asset.URI] = declared, declared
			}
		}
	}
	for _, dag := range ordered {
		d.checkOptIns(dag, byName)
	}
}

// dagsOnChangedAssets returns the Dags that mention a name or a URI that is in a
// changed schedule. No other Dag can disagree with such a schedule, and taking a
// schedule away never makes two others disagree.
func (d *draft) dagsOnChangedAssets() (found []router.Dag) {
	table := dags.in(d)
	names, uris := map[string]bool{}, map[string]bool{}
	for _, dag := range table.changedItems() {
		if old, _ := table.before.find(dag.ID); d.checkAll || old.Schedule != dag.Schedule {
			for asset := range dag.Schedule.Assets() {
				names[asset.Name], uris[asset.URI] = true, true
			}
		}
	}
	if len(names) == 0 {
		return nil
	}
	delete(names, "")
	delete(uris, "")
	for _, dag := range table.items {
		for asset := range dag.Schedule.Assets() {
			if names[asset.Name] || uris[asset.URI] {
				found = append(found, dag)
				break
			}
		}
	}
	return found
}

// checkOptIns refuses a schedule that repeats an asset with another opt-in.
// Honouring either would overrule the other, and it is a matter of access.
func (d *draft) checkOptIns(dag router.Dag, byName map[string]declaration) {
	mentions := map[events.Asset]*router.Condition{}
	for asset := range dag.Schedule.Assets() {
		identity := asset.Asset
		if uri := cmp.Or(asset.URI, byName[asset.Name].URI); uri != "" {
			identity = events.Asset{URI: uri}
		}
		first, repeated := mentions[identity]
		if !repeated {
			mentions[identity] = asset
		} else if !sameOptIn(first, asset) {
			d.problems.add(ErrInvalid, d.line(dags, dag.ID), "%s names the asset %s twice, admitting different producers; give both the same opt-in",
				dags.label(dag.ID), quote(asset.String()))
		}
	}
}

func sameOptIn(a, b *router.Condition) bool {
	return slices.Equal(a.AllowProducerTeams, b.AllowProducerTeams) && allowsGlobal(a) == allowsGlobal(b)
}

func allowsGlobal(asset *router.Condition) bool {
	return asset.AllowGlobal == nil || *asset.AllowGlobal
}
