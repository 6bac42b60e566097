package api

import (
	"context"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/router"
)

// OwnedDag is a Dag and its team.
type OwnedDag struct {
	router.Dag
	Team events.Team `json:"team"`
	// TeamName is the team again, under the name that bundles and pools give it.
	TeamName events.Team `json:"team_name"`
}

type listDagsInput struct {
	TeamName         string `query:"team_name" doc:"Only this team's. _global selects those that have none."`
	Tag              string `query:"tag" doc:"Only those with this tag."`
	HasAssetSchedule bool   `query:"has_asset_schedule" doc:"If true, only those that assets start."`
}

func (i *listDagsInput) selects(dag OwnedDag) bool {
	return (i.TeamName == "" || i.TeamName == dag.Team.Token()) &&
		(i.Tag == "" || slices.Contains(dag.Tags, i.Tag)) &&
		(!i.HasAssetSchedule || dag.Schedule != nil)
}

func (c *call) ownedDag(dag router.Dag) (OwnedDag, bool) {
	target := c.DagTarget(dag.ID)
	return OwnedDag{Dag: dag, Team: target.Team, TeamName: target.Team}, c.May(access.Dags.Can(access.Read), target)
}

func (s *server) dagRoutes() {
	read := anyOf(access.Dags.Can(access.Read))
	register(s, route{id: "list-dags", pattern: "GET /dags", summary: "List Dags", needs: read},
		func(_ context.Context, c *call, input *listDagsInput) (List[OwnedDag], error) {
			return listOf(c.catalog.Catalog().Dags, func(dag router.Dag) (OwnedDag, bool) {
				owned, readable := c.ownedDag(dag)
				return owned, readable && input.selects(owned)
			}), nil
		})

	register(s, route{id: "get-dag", pattern: "GET /dags/{name}", summary: "Get a Dag", needs: read},
		func(_ context.Context, c *call, input *name) (OwnedDag, error) {
			dag, _, _ := c.catalog.Dag(input.Name)
			owned, _ := c.ownedDag(dag)
			return owned, c.see(access.Dags, findDag(c.catalog, input.Name))
		})

	register(s, route{id: "pause-dag", pattern: "PATCH /dags/{name}", summary: "Pause or unpause a Dag", needs: anyOf(access.Dags.Can(access.Edit))},
		func(ctx context.Context, c *call, input *named[Pause]) (Changes, error) {
			return s.changeDag(ctx, c, input.Name, access.Edit, func(current catalog.State) (catalog.State, error) {
				return catalog.PauseDag(current, input.Name, input.Body.IsPaused)
			})
		})

	register(s, route{
		id: "delete-dag", pattern: "DELETE /dags/{name}", summary: "Delete a Dag and its grants, and reject its waiting tasks",
		needs: anyOf(access.Dags.Can(access.Delete)),
	}, func(ctx context.Context, c *call, input *name) (Changes, error) {
		return s.changeDag(ctx, c, input.Name, access.Delete, func(current catalog.State) (catalog.State, error) {
			return catalog.DeleteDag(current, input.Name)
		})
	})
}

func (s *server) changeDag(ctx context.Context, c *call, id string, action access.Action, plan func(catalog.State) (catalog.State, error)) (Changes, error) {
	s.catchUp(ctx, false)
	return s.change(ctx, c, func(e *edit) (catalog.State, error) {
		if err := e.mayUse(access.Dags.Can(action), findDag(e.catalog, id)); err != nil {
			return catalog.State{}, err
		}
		return plan(e.current)
	})
}
