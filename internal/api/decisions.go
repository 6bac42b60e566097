package api

import (
	"context"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// Questions asks many things about one user, as a page of Airflow's does.
type Questions struct {
	User      string          `json:"user" doc:"One who does not exist is denied everything."`
	Questions []ShortQuestion `json:"questions" maxItems:"20000"`
}

// ShortQuestion is a [Question] whose answer needs no reasons.
type ShortQuestion struct {
	Permission string      `json:"permission"`
	DagID      string      `json:"dag_id,omitempty"`
	Team       events.Team `json:"team_name" required:"false"`
	Anywhere   bool        `json:"anywhere,omitempty" doc:"Ask whether there could be any target at all, as for a list or a menu."`
}

// Answers has one answer for each question.
type Answers struct {
	Allowed []bool `json:"allowed" nullable:"false"`
}

// DagsQuestion asks on which Dags a user may use a permission.
type DagsQuestion struct {
	User       string `json:"user"`
	Permission string `json:"permission"`
}

// decisionRoutes are for a scheduler that has Plenum decide for its own users.
func (s *server) decisionRoutes() {
	decide := anyOf(access.Decisions.Can(access.Read))
	register(s, route{id: "check-many", pattern: "POST /access/checks", summary: "Ask many things about a user", needs: decide, maxBytes: 16 << 20},
		func(_ context.Context, c *call, input *body[Questions]) (Answers, error) {
			return answerAll(c.onBehalfOf(input.Body.User), input.Body.Questions)
		})

	register(s, route{id: "check-dags", pattern: "POST /access/dags", summary: "List the Dags on which a user may use a permission", needs: decide},
		func(_ context.Context, c *call, input *body[DagsQuestion]) (List[string], error) {
			permission, err := access.ParsePermission(input.Body.Permission)
			if err != nil {
				return List[string]{}, invalid("%v", err)
			}
			user := c.onBehalfOf(input.Body.User)
			return listOf(c.catalog.Catalog().Dags, func(dag router.Dag) (string, bool) {
				return dag.ID, user.May(permission, user.DagTarget(dag.ID))
			}), nil
		})

	register(s, route{id: "describe-user", pattern: "GET /access/users/{name}", summary: "Get a user's roles and teams", needs: decide},
		func(_ context.Context, c *call, input *name) (User, error) {
			user, exists := c.catalog.Access.User(input.Name)
			if !exists {
				return User{}, huma.Error404NotFound(thing{noun: "user", name: input.Name}.notFound())
			}
			return describeUser(user), nil
		})

	register(s, route{id: "list-role-names", pattern: "GET /access/roles", summary: "List the roles that a Dag's access_control may name", needs: decide},
		func(_ context.Context, c *call, _ *none) (List[string], error) {
			return listOf(c.catalog.Access.Policy().Roles, func(role access.Role) (string, bool) {
				return role.Name, role.Scope == access.DeploymentScope
			}), nil
		})
}

func (c *call) onBehalfOf(username string) *access.Caller {
	return c.catalog.Access.Caller(access.Identity{Kind: access.UserToken, User: username})
}

func answerAll(subject *access.Caller, questions []ShortQuestion) (Answers, error) {
	answers := Answers{Allowed: make([]bool, len(questions))}
	for i, question := range questions {
		permission, err := access.ParsePermission(question.Permission)
		switch {
		case err != nil:
			return answers, invalid("%v", err)
		case question.Anywhere:
			answers.Allowed[i] = subject.CheckAnywhere(permission).Allowed
		case question.DagID != "":
			answers.Allowed[i] = subject.May(permission, subject.DagTarget(question.DagID))
		default:
			answers.Allowed[i] = subject.May(permission, access.Target{Team: question.Team})
		}
	}
	return answers, nil
}
