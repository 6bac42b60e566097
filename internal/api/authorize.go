package api

import (
	"cmp"
	"net/http"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/store"
)

var changeActions = map[string]access.Action{"create": access.Create, "update": access.Edit, "delete": access.Delete}

// authorize checks one change between the call's catalog and the next. Commands
// and apply both come through here, and so cannot disagree. It returns whose the
// changed thing is, and whether the caller may be told of the change.
func (c *call) authorize(change catalog.Change, next *store.Catalog) (owner events.Team, visible bool, err error) {
	action := changeActions[change.Action]
	var resource access.Resource
	var find func(*store.Catalog, string) thing
	switch change.Kind {
	case "team":
		resource, find = access.Teams, findTeam
	case "bundle":
		return "", true, c.require(access.Bundles.Can(action), thing{noun: "bundle", name: change.Name})
	case "pool":
		resource, find = access.Pools, findPool
	case "dag":
		resource, find = access.Dags, findDag
		before, _, _ := c.catalog.Dag(change.Name)
		after, _, _ := next.Dag(change.Name)
		if action == access.Edit && redefines(before, after) {
			action = access.Create
		}
	case "role", "user", "binding", "token":
		// Routes guard roles, users, bindings and tokens themselves. They also change
		// in the wake of other things, as when a deleted Dag takes its grants along.
		return "", c.IsAdmin() || change.Kind == "token", nil
	default:
		// A kind that is new to the catalog stays closed until it has a case here.
		return "", false, refuse(http.StatusForbidden, "no permission allows a change to %s %q", change.Kind, change.Name)
	}

	// A move between teams takes rights in both.
	before, after := find(c.catalog, change.Name), find(next, change.Name)
	for _, side := range []thing{before, after} {
		if side.exists {
			if err := c.require(resource.Can(action), side); err != nil {
				return "", false, err
			}
		}
	}
	return cmp.Or(after.target.Team, before.target.Team), true, nil
}

func findTeam(in *store.Catalog, name string) thing {
	_, exists := in.Team(events.Team(name))
	return thing{noun: "team", name: name, target: access.Target{Team: events.Team(name)}, exists: exists}
}

func findPool(in *store.Catalog, name string) thing {
	pool, exists := in.Pool(name)
	return thing{noun: "pool", name: name, target: access.Target{Team: pool.Team}, exists: exists}
}

func findDag(in *store.Catalog, id string) thing {
	_, team, exists := in.Dag(id)
	return thing{noun: "Dag", name: id, target: access.Target{Team: team, DagID: id}, exists: exists}
}
