package access

import (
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
// A Dag-level permission names its own target.
func (c *Caller) Check(permission Permission, target Target) Decision {
	target = c.aim(permission, target)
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
	target = c.aim(permission, target)
	return c.holdsAll(c.needs(permission, target), target)
}

// CheckAnywhere decides whether there could be any target at all on which the
// caller may use a permission. It is the gate in front of a route.
func (c *Caller) CheckAnywhere(permission Permission) Decision {
	var decision Decision
	for _, needed := range permission.requiresOn(Target{}) {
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

// aim keeps a question about DAG:etl from being answered for some other target.
func (c *Caller) aim(permission Permission, target Target) Target {
	if permission.DagID != "" && permission.DagID != target.DagID {
		return c.DagTarget(permission.DagID)
	}
	return target
}

func (p Permission) requiresOn(target Target) []Permission {
	// Outside any Dag, the audit log is a resource like any other.
	if p.Resource == AuditLogs && target.DagID == "" {
		return []Permission{p}
	}
	return p.Requires()
}

func (c *Caller) needs(permission Permission, target Target) []Permission {
	needs := permission.requiresOn(target)
	if target.Team == "" && guardedWhenGlobal(permission) && c.multiTeam() {
		needs = append(needs, GlobalResources.Can(Edit))
	}
	return needs
}

func (c *Caller) multiTeam() bool { return c.snapshot.catalog.Deployment().MultiTeam }

func (c *Caller) holdsAll(needs []Permission, target Target) bool {
	return !slices.ContainsFunc(needs, func(needed Permission) bool { return !c.holds(needed, target).found() })
}
