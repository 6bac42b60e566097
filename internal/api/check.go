package api

import (
	"cmp"
	"context"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// Question asks whether a user may use a permission.
type Question struct {
	Permission string `json:"permission" doc:"In FAB's spelling or that of Dag roles."`
	User       string `json:"user,omitempty" doc:"The caller by default. Anybody else takes Decisions.can_read."`
	DagID      string `json:"dag_id,omitempty"`
	TeamName   string `json:"team_name,omitempty" doc:"The team that owns the resource, if it is not a Dag. It is global by default."`
}

// Answer says what allows a permission, or what is missing.
type Answer struct {
	Allowed bool     `json:"allowed"`
	Grants  []string `json:"grants" nullable:"false"`
	Missing []string `json:"missing" nullable:"false"`
}

// OwnQuestions asks many things about the caller, as a page does to choose its controls.
type OwnQuestions struct {
	Questions []ShortQuestion `json:"questions" maxItems:"1000"`
}

func (s *server) checkRoutes() {
	register(s, route{id: "check-self", pattern: "POST /access/self", summary: "Ask many things about oneself", needs: needs{signedIn: true}},
		func(_ context.Context, c *call, input *body[OwnQuestions]) (Answers, error) {
			return answerAll(c.Caller, input.Body.Questions)
		})
	register(s, route{id: "check-access", pattern: "POST /access/check", summary: "Ask what oneself or another user may do", needs: needs{signedIn: true}}, s.check)
}

func (s *server) check(_ context.Context, c *call, input *body[Question]) (Answer, error) {
	question, subject := input.Body, c.Caller
	if question.User != "" && question.User != c.User {
		user := thing{noun: "user", name: question.User}
		if err := c.require(access.Decisions.Can(access.Read), user); err != nil {
			return Answer{}, err
		}
		if _, exists := c.catalog.Access.User(question.User); !exists {
			return Answer{}, huma.Error404NotFound(user.notFound())
		}
		subject = c.catalog.Access.Caller(access.Identity{Kind: access.UserToken, User: question.User})
	}
	permission, err := access.ParsePermission(question.Permission)
	if err != nil {
		return Answer{}, invalid("%v", err)
	}
	target := access.Target{Team: events.TeamOfToken(question.TeamName)}
	if dagID := cmp.Or(permission.DagID, question.DagID); dagID != "" {
		if question.DagID != "" && question.DagID != dagID {
			return Answer{}, invalid("the permission names Dag %q, and the question Dag %q", dagID, question.DagID)
		}
		// What is missing on a Dag that the caller cannot read would show that it exists.
		if target = c.DagTarget(dagID); !c.knows(access.Dags, findDag(c.catalog, dagID)) {
			target = access.Target{DagID: dagID, Unowned: true}
		}
	}

	decision := subject.Check(permission, target)
	answer := Answer{Allowed: decision.Allowed, Grants: append([]string{}, decision.Grants...), Missing: []string{}}
	scope := access.DeploymentScope
	if name, _ := permission.DagRoleName(); name == question.Permission {
		scope = access.DagScope
	}
	for _, missing := range decision.Missing {
		answer.Missing = append(answer.Missing, scope.Spell(missing))
	}
	return answer, nil
}
