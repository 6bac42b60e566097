package api

import (
	"context"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/router"
)

// PoolUse is a pool and how much of it is held.
type PoolUse struct {
	router.Pool
	OccupiedSlots int64 `json:"occupied_slots"`
}

// PoolSettings sets a pool. What is left out stays as it is.
type PoolSettings struct {
	Slots       int     `json:"slots" doc:"-1 is unlimited, and 0 closes the pool."`
	Description *string `json:"description,omitempty"`
	TeamName    *string `json:"team_name,omitempty" doc:"_global makes the pool global."`
}

func (s *server) poolRoutes() {
	register(s, route{id: "list-pools", pattern: "GET /pools", summary: "List pools", needs: anyOf(access.Pools.Can(access.Read))}, s.listPools)
	register(s, route{
		id: "set-pool", pattern: "PUT /pools/{name}", summary: "Create or change a pool",
		needs: anyOf(access.Pools.Can(access.Create), access.Pools.Can(access.Edit)),
	}, s.setPool)
	register(s, route{id: "delete-pool", pattern: "DELETE /pools/{name}", summary: "Delete a pool", needs: anyOf(access.Pools.Can(access.Delete))},
		func(ctx context.Context, c *call, input *name) (Changes, error) {
			return s.change(ctx, c, func(e *edit) (catalog.State, error) {
				if err := e.mayUse(access.Pools.Can(access.Delete), findPool(e.catalog, input.Name)); err != nil {
					return catalog.State{}, err
				}
				return catalog.DeletePool(e.current, input.Name)
			})
		})
}

func (s *server) listPools(ctx context.Context, c *call, _ *none) (List[PoolUse], error) {
	status, err := s.Ledger.Status(ctx)
	if err != nil {
		return List[PoolUse]{}, err
	}
	occupied := map[string]int64{}
	for _, lane := range status.Lanes {
		occupied[lane.Pool] += lane.Slots
	}
	return listOf(c.catalog.Catalog().Pools, func(pool router.Pool) (PoolUse, bool) {
		return PoolUse{Pool: pool, OccupiedSlots: occupied[pool.Name]}, c.May(access.Pools.Can(access.Read), access.Target{Team: pool.Team})
	}), nil
}

func (s *server) setPool(ctx context.Context, c *call, input *named[PoolSettings]) (Changes, error) {
	return s.change(ctx, c, func(e *edit) (catalog.State, error) {
		pool := findPool(e.catalog, input.Name)
		change := catalog.PoolChange{Name: input.Name, Slots: input.Body.Slots, Description: input.Body.Description}
		var team events.Team
		if e.knows(access.Pools, pool) {
			team = pool.target.Team
		}
		if input.Body.TeamName != nil {
			team = events.TeamOfToken(*input.Body.TeamName)
			change.Team = &team
		}
		if err := e.maySetPool(pool, team); err != nil {
			return catalog.State{}, err
		}
		return catalog.SetPool(e.current, change)
	})
}

// maySetPool checks a pool that is to be a team's. It comes before the catalog's
// own checks, which would say whether that team exists.
func (c *call) maySetPool(pool thing, team events.Team) error {
	if c.knows(access.Pools, pool) {
		pool.target.Team = team
		return c.require(access.Pools.Can(access.Edit), pool)
	}
	// A team's default pool is that team's to make, even before there is such a team.
	if served, isDefault := strings.CutPrefix(pool.name, router.TeamDefaultPool("")); isDefault {
		if err := c.mayCreate(access.Pools, thing{noun: pool.noun, name: pool.name}, events.Team(served)); err != nil {
			return err
		}
	}
	return c.mayCreate(access.Pools, pool, team)
}
