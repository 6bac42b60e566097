package access

import (
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
)

// grant is what gives a caller one permission.
type grant struct {
	kind     Kind
	team     events.Team
	role     string
	dagLevel Permission
	binding  *Binding
}

func (g grant) found() bool { return g != grant{} }

func (g grant) String() string {
	switch {
	case g.kind != "":
		return fmt.Sprintf("being a %s token", g.kind)
	case g.team != "":
		return "belonging to team " + string(g.team)
	case g.binding != nil:
		return g.binding.String()
	case g.dagLevel.DagID != "":
		return fmt.Sprintf("%s of role %q", g.dagLevel, g.role)
	}
	return fmt.Sprintf("role %q", g.role)
}

func (c *Caller) holds(permission Permission, target Target) grant {
	switch {
	case c.admin:
		return grant{role: AdminRole}
	case c.Kind.Direct():
		if slices.Contains(direct[c.Kind], permission) && c.directlyReaches(target) {
			return grant{kind: c.Kind}
		}
		return grant{}
	case adminOnly(permission) || target.Unowned:
		return grant{}
	case permission == Teams.Can(Read) && slices.Contains(c.Teams, target.Team):
		return grant{team: target.Team}
	}

	// Inside a Dag a role's permissions count whatever the team, as in FAB. The
	// permission on the Dag itself, which they all require, is what keeps teams apart.
	if c.reaches(target.Team) || permission.needsDag() && target.DagID != "" {
		for _, role := range c.Roles {
			if c.snapshot.roles[role][permission] {
				return grant{role: role}
			}
		}
	}
	return c.holdsOnDag(permission, target)
}

func (c *Caller) reaches(team events.Team) bool {
	return team == "" || !c.multiTeam() || slices.Contains(c.Teams, team)
}

func (c *Caller) directlyReaches(target Target) bool {
	switch c.Kind {
	case WorkerToken:
		return !target.Unowned && target.Team == c.Team // The global queues hold every team's work.
	case TaskToken:
		return !target.Unowned && c.reaches(target.Team)
	default:
		return true
	}
}

// holdsOnDag looks through the grants that name Dags, which cross team lines.
func (c *Caller) holdsOnDag(permission Permission, target Target) grant {
	dag, team, found := c.snapshot.catalog.Dag(target.DagID)
	if !found || team != target.Team {
		return grant{}
	}
	dagLevel := Permission{Resource: permission.Resource, Action: permission.Action, DagID: dag.ID}
	for _, role := range c.Roles {
		if c.snapshot.roles[role][dagLevel] {
			return grant{role: role, dagLevel: dagLevel}
		}
	}
	among := func(bindings []Binding) *Binding {
		for i := range bindings {
			if c.snapshot.roles[bindings[i].Role][permission] && bindings[i].Covers(dag, team) {
				return &bindings[i]
			}
		}
		return nil
	}
	binding := among(c.byID[dag.ID])
	for i := 0; binding == nil && i < len(dag.Tags); i++ {
		binding = among(c.byTag[dag.Tags[i]])
	}
	return grant{binding: binding}
}

func (c *Caller) holdsAnywhere(permission Permission) bool {
	switch {
	case c.admin:
		return true
	case c.Kind.Direct():
		return slices.Contains(direct[c.Kind], permission)
	case adminOnly(permission):
		return false
	case permission == Teams.Can(Read) && len(c.Teams) > 0:
		return true
	}
	roles := slices.Clone(c.Roles)
	for _, index := range []map[string][]Binding{c.byID, c.byTag} {
		for _, bindings := range index {
			for _, binding := range bindings {
				roles = append(roles, binding.Role)
			}
		}
	}
	slices.Sort(roles)
	return slices.ContainsFunc(slices.Compact(roles), func(role string) bool { return c.snapshot.roles[role].has(permission, "") })
}
