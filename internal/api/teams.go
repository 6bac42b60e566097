package api

import (
	"context"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/router"
)

// NewTeam is a team to create.
type NewTeam struct {
	Name string `json:"name"`
}

// Pause pauses a team or a Dag, or ends its pause.
type Pause struct {
	IsPaused bool `json:"is_paused"`
}

func (s *server) teamRoutes() {
	register(s, route{id: "list-teams", pattern: "GET /teams", summary: "List teams", needs: anyOf(access.Teams.Can(access.Read))},
		func(_ context.Context, c *call, _ *none) (List[router.Team], error) {
			return listOf(c.catalog.Catalog().Teams, func(team router.Team) (router.Team, bool) {
				return team, c.May(access.Teams.Can(access.Read), access.Target{Team: team.Name})
			}), nil
		})

	register(s, route{id: "create-team", pattern: "POST /teams", summary: "Create a team", needs: anyOf(access.Teams.Can(access.Create))},
		func(ctx context.Context, c *call, input *body[NewTeam]) (Changes, error) {
			return s.change(ctx, c, func(e *edit) (catalog.State, error) { return catalog.CreateTeam(e.current, input.Body.Name) })
		})

	register(s, route{id: "pause-team", pattern: "PATCH /teams/{name}", summary: "Pause or resume a team", needs: anyOf(access.Teams.Can(access.Edit))},
		func(ctx context.Context, c *call, input *named[Pause]) (Changes, error) {
			return s.change(ctx, c, func(e *edit) (catalog.State, error) {
				return catalog.PauseTeam(e.current, input.Name, input.Body.IsPaused)
			})
		})

	register(s, route{id: "delete-team", pattern: "DELETE /teams/{name}", summary: "Delete a team that owns nothing", needs: anyOf(access.Teams.Can(access.Delete))},
		func(ctx context.Context, c *call, input *name) (Changes, error) {
			return s.change(ctx, c, func(e *edit) (catalog.State, error) { return catalog.DeleteTeam(e.current, input.Name, e.owned) })
		})

	register(s, route{
		id: "sync-teams", pattern: "POST /teams/sync", summary: "Create the teams and bundles that the server's dag_bundle_config_list names",
		needs: anyOf(access.Teams.Can(access.Create)),
	}, func(ctx context.Context, c *call, input *body[*TeamsSync]) (Changes, error) {
		bundles := s.Bundles
		if input.Body != nil && len(input.Body.Bundles) > 0 {
			bundles = input.Body.Bundles
		}
		return s.change(ctx, c, func(e *edit) (catalog.State, error) { return catalog.SyncBundles(e.current, bundles, true) })
	})

	register(s, route{id: "list-bundles", pattern: "GET /bundles", summary: "List bundles", needs: anyOf(access.Bundles.Can(access.Read))},
		func(_ context.Context, c *call, _ *none) (List[router.Bundle], error) {
			return listOf(c.catalog.Catalog().Bundles, func(bundle router.Bundle) (router.Bundle, bool) {
				return bundle, c.May(access.Bundles.Can(access.Read), access.Target{Team: bundle.Team})
			}), nil
		})
}

// TeamsSync gives the bundles of a newer configuration than the server started with.
type TeamsSync struct {
	Bundles []router.Bundle `json:"bundles,omitempty"`
}
