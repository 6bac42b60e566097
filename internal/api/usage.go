package api

import (
	"context"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// Load is the part of a team's usage that has a history.
type Load struct {
	SlotsHeld         float64 `json:"slots_held"`
	FairShare         float64 `json:"fair_share" doc:"The slots that the team would hold if all were dealt afresh, by weight."`
	Waiting           float64 `json:"waiting"`
	OldestWaitSeconds float64 `json:"oldest_wait_seconds"`
}

// Usage is what a team holds and waits for now.
type Usage struct {
	Team events.Team `json:"team_name"`
	Load
	Active int64         `json:"active" doc:"Tasks that are queued or running."`
	Reason events.Reason `json:"reason" doc:"What holds the line that has waited longest."`
}

// UsageHistory is a team's load over a window of time.
type UsageHistory struct {
	Team          events.Team `json:"team_name"`
	Start         time.Time   `json:"start"`
	PeriodSeconds int         `json:"period_seconds"`
	Periods       []*Load     `json:"periods" nullable:"false" doc:"Each has its longest wait and the mean of the rest, or is null if no replica ran."`
}

type usageHistoryInput struct {
	TeamNames []string `query:"team_name" doc:"Only these teams, with commas between them. _global selects work that has no team."`
	Window    string   `query:"window" enum:"15m,1h,24h,168h" default:"1h"`
}

func (s *server) usageRoutes() {
	register(s, route{id: "list-usage", pattern: "GET /usage", summary: "List each team's slots, fair share and backlog", needs: anyOf(readTasks)}, s.listUsage)
	register(s, route{
		id: "list-usage-history", pattern: "GET /usage/history", summary: "List each team's slots, fair share and backlog over time",
		needs: anyOf(readTasks),
	}, s.listUsageHistory)
}

// teamsRead lists the teams of which the caller may read every task, global first.
func (c *call) teamsRead() []events.Team {
	teams := []events.Team{""}
	for _, team := range c.catalog.Catalog().Teams {
		teams = append(teams, team.Name)
	}
	return slices.DeleteFunc(teams, func(team events.Team) bool { return !c.readsTeam(team) })
}

func (s *server) listUsage(ctx context.Context, c *call, _ *none) (List[Usage], error) {
	_, usage, err := s.Ledger.Usage(ctx)
	if err != nil {
		return List[Usage]{}, err
	}
	return listOf(c.teamsRead(), func(team events.Team) (Usage, bool) {
		u := usage[team]
		load := Load{SlotsHeld: float64(u.SlotsHeld), FairShare: u.FairShare, Waiting: float64(u.Waiting), OldestWaitSeconds: u.OldestWait.Seconds()}
		return Usage{Team: team, Load: load, Active: u.Active, Reason: u.Reason}, true
	}), nil
}

func (s *server) listUsageHistory(ctx context.Context, c *call, input *usageHistoryInput) (List[UsageHistory], error) {
	window, _ := time.ParseDuration(input.Window) // It is one of the enum.
	teams := slices.DeleteFunc(c.teamsRead(), func(team events.Team) bool {
		return len(input.TeamNames) > 0 && !slices.Contains(input.TeamNames, team.Token())
	})
	start, sampled, err := s.Store.UsageHistory(ctx, window, teams)
	if err != nil {
		return List[UsageHistory]{}, err
	}
	length, periods := window/store.UsagePeriods, map[events.Team][]*Load{}
	for _, team := range teams {
		periods[team] = make([]*Load, store.UsagePeriods)
	}
	for _, p := range sampled {
		periods[p.Team][p.Start.Sub(start)/length] = &Load{p.SlotsHeld, p.FairShare, p.Waiting, p.OldestWaitSeconds}
	}
	return listOf(teams, func(team events.Team) (UsageHistory, bool) {
		return UsageHistory{Team: team, Start: start, PeriodSeconds: int(length.Seconds()), Periods: periods[team]}, true
	}), nil
}
