package api

import (
	"net/http"
	"reflect"
	"regexp"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/router"
)

// missingOwner matches the catalog's complaint about a reference to nothing.
var missingOwner = regexp.MustCompile(`(?m)^(.*): (team|bundle) (".*") does not exist;.*$`)

// rehearse tries a file of pools and Dags on the part of the catalog that the
// caller knows. Its mistakes can then be told in full, since they are the same
// whatever other teams have.
func (c *call) rehearse(file *catalog.File) error {
	after, err := file.Apply(c.known(file), catalog.Options{AllowMove: true})
	if err != nil {
		// A team or a bundle that is not here may exist, and is out of reach either way.
		switch found := missingOwner.FindStringSubmatch(err.Error()); {
		case found == nil:
			return err
		case found[2] == "team":
			return refuse(http.StatusForbidden, "%s: %s lacks Pools.can_create and Pools.can_edit in team %s", found[1], c.Identity, found[3])
		default:
			return refuse(http.StatusForbidden, "%s: %s lacks DAGs.can_create, which a change of bundle takes", found[1], c.Identity)
		}
	}
	for _, dag := range after.Dags {
		if before, _, _ := c.catalog.Dag(dag.ID); redefines(before, dag) {
			return c.cannotDefine(dag.ID)
		}
	}
	names, _ := file.Names("pools")
	for _, pool := range after.Pools {
		// A file may repeat a pool as it is, which takes no more than reading it.
		it := findPool(c.catalog, pool.Name)
		if before, _ := c.catalog.Pool(pool.Name); !slices.Contains(names, pool.Name) || before == pool && c.knows(access.Pools, it) {
			continue
		}
		if err := c.maySetPool(it, pool.Team); err != nil {
			return err
		}
	}
	return nil
}

// known is the part of the catalog that a file names and the caller knows of,
// with the teams in which the caller sets pools. The file's Dags must be readable.
func (c *call) known(file *catalog.File) (state catalog.State) {
	teams, bundles := map[events.Team]bool{}, map[string]bool{}
	dagIDs, _ := file.Names("dags")
	for _, id := range dagIDs {
		dag, _, _ := c.catalog.Dag(id)
		state.Dags, bundles[dag.Bundle] = append(state.Dags, dag), true
	}
	whole := c.catalog.Catalog()
	for _, bundle := range whole.Bundles {
		if bundles[bundle.Name] {
			state.Bundles, teams[bundle.Team] = append(state.Bundles, bundle), true
		}
	}
	for _, pool := range whole.Pools {
		if c.knows(access.Pools, findPool(c.catalog, pool.Name)) {
			state.Pools, teams[pool.Team] = append(state.Pools, pool), true
		}
	}
	for _, team := range whole.Teams {
		target := access.Target{Team: team.Name}
		if teams[team.Name] || c.May(access.Pools.Can(access.Create), target) || c.May(access.Pools.Can(access.Edit), target) {
			state.Teams = append(state.Teams, team)
		}
	}
	return state
}

// redefines reports whether a Dag changes by more than being paused. Tags,
// schedule and bundle say who reaches a Dag and what reaches it. Like the Dag
// itself, they come from the scheduler.
func redefines(before, after router.Dag) bool {
	after.IsPaused = before.IsPaused
	return !reflect.DeepEqual(before, after)
}

func (c *call) cannotDefine(dagID string) error {
	return refuse(http.StatusForbidden, "%s lacks DAGs.can_create for Dag %q: without it a file can only pause and unpause the caller's Dags", c.Identity, dagID)
}
