package api

import (
	"fmt"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// thing is something that a request names.
type thing struct {
	// noun is its kind in a sentence, such as "pool".
	noun, name string
	target     access.Target
	exists     bool
}

func (t thing) String() string { return fmt.Sprintf("%s %q", t.noun, t.name) }

func (t thing) notFound() string { return t.String() + " does not exist" }

// require refuses a caller who may not use a permission on a thing.
func (c *call) require(permission access.Permission, on thing) error {
	decision := c.Check(permission, on.target)
	if decision.Allowed {
		return nil
	}
	where := ""
	if on.target.Team != "" && on.target.DagID == "" {
		where = " in team " + string(on.target.Team)
	}
	err := refuse(http.StatusForbidden, "%s lacks %s for %s%s", c.Identity, decision.Lacks(), on, where)
	err.team = on.target.Team
	return err
}

// see answers the same for a thing that the caller may not read as for one that
// is not there. Only the audit log tells them apart.
func (c *call) see(resource access.Resource, it thing) error {
	if !it.exists {
		return huma.Error404NotFound(it.notFound())
	}
	if err := c.require(resource.Can(access.Read), it); err != nil {
		return &refusal{status: http.StatusNotFound, message: it.notFound(), truth: err.Error(), team: it.target.Team}
	}
	return nil
}

// mayUse is see and then require. As in FAB, whoever may change a thing need not
// be able to read it.
func (c *call) mayUse(permission access.Permission, on thing) error {
	if on.exists && c.May(permission, on.target) {
		return nil
	}
	if err := c.see(permission.Resource, on); err != nil {
		return err
	}
	return c.require(permission, on)
}

// knows reports whether a thing exists as far as the caller may know.
func (c *call) knows(resource access.Resource, it thing) bool {
	return it.exists && (c.May(resource.Can(access.Read), it.target) || c.May(resource.Can(access.Edit), it.target))
}

// mayCreate checks the making of a thing for a team, under a name that the caller
// does not know of. Names are unique across teams, so that one is taken has to
// show, but only to somebody who could otherwise have had it.
func (c *call) mayCreate(resource access.Resource, it thing, team events.Team) error {
	wanted := thing{noun: it.noun, name: it.name, target: access.Target{Team: team}}
	if err := c.require(resource.Can(access.Create), wanted); err != nil || !it.exists {
		return err
	}
	err := refuse(http.StatusForbidden, "%s lacks %s for %s: names are unique across teams, so choose another", c.Identity, resource.Can(access.Edit), it)
	err.team = it.target.Team
	return err
}
