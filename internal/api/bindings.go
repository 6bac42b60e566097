package api

import (
	"context"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
)

type listBindingsInput struct {
	User     string `query:"user" doc:"Those that reach this user, through their teams too."`
	TeamName string `query:"team_name" doc:"Those that this team holds."`
	DagID    string `query:"dag_id" doc:"Those that cover this Dag, by its tags too."`
}

func (s *server) bindingRoutes() {
	register(s, route{id: "list-bindings", pattern: "GET /bindings", summary: "List bindings of Dag roles", needs: anyOf(access.Bindings.Can(access.Read))},
		func(_ context.Context, c *call, input *listBindingsInput) (List[access.Binding], error) {
			user := c.catalog.Access.Caller(access.Identity{Kind: access.UserToken, User: input.User})
			dag, team, _ := c.catalog.Dag(input.DagID)
			dag.ID = input.DagID
			return listOf(c.catalog.Access.Policy().Bindings, func(binding access.Binding) (access.Binding, bool) {
				return binding, (input.User == "" || user.IsBoundBy(binding)) &&
					(input.TeamName == "" || binding.Team == events.Team(input.TeamName)) &&
					(input.DagID == "" || binding.Covers(dag, team))
			}), nil
		})

	register(s, route{id: "add-binding", pattern: "POST /bindings", summary: "Bind a Dag role", needs: anyOf(access.Bindings.Can(access.Create))},
		func(ctx context.Context, c *call, input *body[access.Binding]) (Changes, error) {
			return s.change(ctx, c, func(e *edit) (catalog.State, error) { return catalog.AddBinding(e.current, input.Body) })
		})

	register(s, route{id: "remove-binding", pattern: "POST /bindings/remove", summary: "Remove a binding", needs: anyOf(access.Bindings.Can(access.Delete))},
		func(ctx context.Context, c *call, input *body[access.Binding]) (Changes, error) {
			return s.change(ctx, c, func(e *edit) (catalog.State, error) { return catalog.RemoveBinding(e.current, input.Body) })
		})
}
