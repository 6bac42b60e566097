package access

import (
	"fmt"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// Target is the thing that a permission is used on. Its zero value is a global
// resource.
type Target struct {
	Team events.Team
	// DagID is the Dag that it is, or is in. Grants on that Dag count only while
	// the Dag is Team's, so history does not follow an id to another team.
	DagID string
	// Unowned marks work whose team is not known, which no role reaches.
	Unowned bool
}

// DagTarget is a Dag as the catalog has it now.
func (c *Caller) DagTarget(dagID string) Target {
	_, team, found := c.snapshot.catalog.Dag(dagID)
	return Target{Team: team, DagID: dagID, Unowned: !found}
}

// Decision is the answer to a check.
type Decision struct {
	Allowed bool
	// Grants says what allows each permission that it takes, and Missing lists
	// those that nothing does.
	Grants  []string
	Missing []Permission
}

// Check decides whether the caller may use a permission on a target, and says why.
func (c *Caller) Check(permission Permission, target Target) Decision {
	var decision Decision
	for _, needed := range c.needs(permission, target) {
		if grant := c.holds(needed, target); grant.found() {
			decision.Grants = append(decision.Grants, needed.String()+" by "+grant.String())
		} else {
			decision.Missing = append(decision.Missing, needed)
		}
	}
	if decision.Allowed = len(decision.Missing) == 0; !decision.Allowed {
		decision.Grants = nil
	}
	return decision
}

// May is [Caller.Check] without the why, for filtering lists.
func (c *Caller) May(permission Permission, target Target) bool {
	return c.holdsAll(c.needs(permission, target), target)
}

// CheckAnywhere decides whether there could be any target at all on which the
// caller may use a permission. It is the gate in front of a route.
func (c *Caller) CheckAnywhere(permission Permission) Decision {
	var decision Decision
	for _, needed := range permission.Requires() {
		if !c.holdsAnywhere(needed) {
			decision.Missing = append(decision.Missing, needed)
		}
	}
	decision.Allowed = len(decision.Missing) == 0
	return decision
}

// Lacks names the missing permissions in a phrase.
func (d Decision) Lacks() string {
	names := make([]string, len(d.Missing))
	for i, permission := range d.Missing {
		names[i] = permission.String()
	}
	return strings.Join(names, " and ")
}

func (c *Caller) needs(permission Permission, target Target) []Permission {
	// Outside any Dag, the audit log is a resource like any other.
	if permission.Resource == AuditLogs && target.DagID == "" {
		return []Permission{permission}
	}
	needs := permission.Requires()
	if target.Team == "" && guardedWhenGlobal(permission) && c.multiTeam() {
		needs = append(needs, GlobalResources.Can(Edit))
	}
	return needs
}

func (c *Caller) multiTeam() bool { return c.snapshot.catalog.Deployment().MultiTeam }

func (c *Caller) holdsAll(needs []Permission, target Target) bool {
	return !slices.ContainsFunc(needs, func(needed Permission) bool { return !c.holds(needed, target).found() })
}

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
	_, inside := insideDag[permission.Resource]
	if c.reaches(target.Team) || inside && permission.Resource != Dags && target.DagID != "" {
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
		return target.Team == c.Team // The global queues hold every team's work.
	case TaskToken:
		return c.reaches(target.Team)
	default:
		return true
	}
}

// holdsOnDag looks through the grants that name Dags, which cross team lines.
func (c *Caller) holdsOnDag(permission Permission, target Target) grant {
	dag, team, found := c.snapshot.catalog.Dag(target.DagID)
	if !found || team != target.Team && c.multiTeam() {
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
