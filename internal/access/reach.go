package access

import (
	"slices"

	"github.com/plenum-dispatch/plenum/events"
)

// Reach is everywhere that a caller may use one permission, in a form that a
// query can filter by before it pages.
type Reach struct {
	// All includes work whose team is not known.
	All bool
	// AllTeams is everything whose team is known.
	AllTeams bool
	// Teams are reached whole. The empty name is global.
	Teams []events.Team
	// Dags are reached one by one, each only for as long as it has been its team's.
	// For the audit log, one with no DagID is a team's entries outside any Dag.
	Dags []Target
}

// No team and no Dag can have these names, so what is allowed for them is
// allowed for any.
const (
	anyTeam events.Team = "\x00"
	anyDag  string      = "\x00"
)

// Reach finds everywhere that the caller may use a permission.
func (c *Caller) Reach(permission Permission) Reach {
	var reach Reach
	if permission.DagID != "" {
		if target := c.DagTarget(permission.DagID); c.May(permission, target) {
			reach.Dags = []Target{target}
		}
		return reach
	}
	switch {
	case c.May(permission, Target{Unowned: true}):
		return Reach{All: true}
	case c.May(permission, Target{Team: anyTeam, DagID: anyDag}):
		return Reach{AllTeams: true}
	}
	for _, team := range c.teamsInReach() {
		if c.May(permission, Target{Team: team, DagID: anyDag}) {
			reach.Teams = append(reach.Teams, team)
		} else if outside := (Target{Team: team}); c.May(permission, outside) {
			reach.Dags = append(reach.Dags, outside)
		}
	}
	if _, inside := insideDag[permission.Resource]; !inside {
		return reach
	}
	needs := permission.Requires()
	for _, dag := range c.snapshot.catalog.Catalog().Dags {
		if target := c.DagTarget(dag.ID); !slices.Contains(reach.Teams, target.Team) && c.holdsAll(needs, target) {
			reach.Dags = append(reach.Dags, target)
		}
	}
	return reach
}

// teamsInReach lists the teams that the caller's roles reach, global first.
func (c *Caller) teamsInReach() []events.Team {
	teams := []events.Team{""}
	if c.multiTeam() {
		return append(teams, c.Teams...)
	}
	for _, team := range c.snapshot.catalog.Catalog().Teams {
		teams = append(teams, team.Name)
	}
	return teams
}
