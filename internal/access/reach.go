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
	Dags []Target
}

// Reach finds everywhere that the caller may use a permission.
func (c *Caller) Reach(permission Permission) Reach {
	if c.May(permission, Target{Unowned: true}) {
		return Reach{All: true}
	}
	var reach Reach
	for _, team := range append([]events.Team{""}, c.Teams...) {
		if c.May(permission, Target{Team: team}) {
			reach.Teams = append(reach.Teams, team)
		}
	}
	if !c.multiTeam() && len(reach.Teams) > 0 {
		return Reach{AllTeams: true}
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
