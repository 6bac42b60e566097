package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/router"
)

// teamsOnAPage bounds the charts on the overview, and so the history that it reads.
const teamsOnAPage = 20

type overviewView struct {
	Total api.Usage
	// Teams counts all that the visitor may see, and BelowShare those that are.
	Teams, BelowShare int
	Rows              paged[teamUsage]
	// Unused says that no task has come yet, as far as the visitor can tell.
	Unused bool
}

// teamUsage is a team, what it holds now, and the charts of how it got there.
type teamUsage struct {
	router.Team
	Usage  api.Usage
	Charts []chart
}

func (t teamUsage) shortfall() float64 { return t.Usage.FairShare - t.Usage.SlotsHeld }

// BelowShare allows for slots being whole, and shares not.
func (t teamUsage) BelowShare() bool { return t.shortfall() >= 1 }

// orders are what the overview can put first, by the parameter "sort".
var orders = map[string]func(teamUsage) float64{
	"shortfall": teamUsage.shortfall,
	"backlog":   func(t teamUsage) float64 { return t.Usage.Waiting },
	"wait":      func(t teamUsage) float64 { return t.Usage.OldestWaitSeconds },
}

func loadOverview(v *visit) any {
	teams := loadUsage(v)
	view := overviewView{Teams: len(teams)}
	for _, team := range teams {
		view.Total.SlotsHeld += team.Usage.SlotsHeld
		view.Total.Active += team.Usage.Active
		view.Total.Waiting += team.Usage.Waiting
		view.Total.OldestWaitSeconds = max(view.Total.OldestWaitSeconds, team.Usage.OldestWaitSeconds)
		if team.BelowShare() {
			view.BelowShare++
		}
	}
	if view.Total == (api.Usage{}) && len(teams) > 0 {
		view.Unused = len(list[api.Task](v, "/tasks", "limit", "1")) == 0
	}

	teams = matching(v, teams, func(team teamUsage) string { return team.Name.Token() })
	if by := orders[v.Query("sort")]; by != nil {
		slices.SortStableFunc(teams, func(a, b teamUsage) int { return cmp.Compare(by(b), by(a)) })
	}
	view.Rows = paginate(v, "page", teamsOnAPage, teams)
	addCharts(v, view.Rows.Items, false)
	return view
}

// loadUsage lists the teams whose work the visitor may see, with the global one last.
func loadUsage(v *visit) (teams []teamUsage) {
	if !v.May.ReadTasks {
		return nil
	}
	settings := map[events.Team]router.Team{}
	for _, team := range loadTeams(v) {
		settings[team.Name] = team
	}
	var global []teamUsage
	for _, usage := range list[api.Usage](v, "/usage") {
		team := teamUsage{Team: settings[usage.Team], Usage: usage}
		if team.Name = usage.Team; team.Name == "" {
			global = append(global, team)
		} else {
			teams = append(teams, team)
		}
	}
	return append(teams, global...)
}

func loadTeams(v *visit) []router.Team {
	if !v.May.ReadTeams {
		return nil
	}
	return list[router.Team](v, "/teams")
}

func teamNames(v *visit) (names []events.Team) {
	for _, team := range loadTeams(v) {
		names = append(names, team.Name)
	}
	return names
}

// Window is how far back the charts go.
func (v *visit) Window() string { return cmp.Or(v.Query("window"), "15m") }

func addCharts(v *visit, teams []teamUsage, withTips bool) {
	if len(teams) == 0 {
		return
	}
	names := make([]string, len(teams))
	for i, team := range teams {
		names[i] = team.Name.Token()
	}
	for _, history := range list[api.UsageHistory](v, "/usage/history", "team_name", strings.Join(names, ","), "window", v.Window()) {
		team := &teams[slices.Index(names, history.Team.Token())]
		team.Charts = drawCharts(history, team.Usage.Load, withTips)
	}
}
