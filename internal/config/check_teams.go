package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// CheckTeams compares the configuration with the teams that exist. An executor
// or a bundle of a missing team is an error. Settings for one are a warning,
// since they do no harm. It repeats nothing that [Config.Settings] reports.
func (c *Config) CheckTeams(existing []events.Team) Problems {
	check := teamCheck{Config: c, existing: existing}
	quiet := reading{Config: c}

	if quiet.multiTeam() {
		for _, team := range c.executorTeams() {
			check.require(team, executorOption, "has executors")
		}
	} else if len(existing) > 0 {
		from, _ := c.find(multiTeamOption)
		check.problems.warn(from.where,
			"[core] multi_team is off, so nothing keeps the teams apart: "+joinTeams(existing),
			"set it to True, or delete the teams")
	}
	for _, bundle := range quiet.bundles() {
		check.require(bundle.Team, bundlesOption, "owns the bundle "+quote(bundle.Name))
	}
	check.sections()
	check.variables()
	check.groups()
	return check.problems.sorted(c.file.path)
}

type teamCheck struct {
	*Config
	existing []events.Team
	problems Problems
}

func (t *teamCheck) isMissing(team events.Team) bool {
	return team != "" && !slices.Contains(t.existing, team)
}

func (t *teamCheck) require(team events.Team, by option, role string) {
	if t.isMissing(team) && events.CheckTeamName(string(team)) == nil {
		from, _ := t.find(by)
		t.problems.refuse(from.where, by.String()+": team "+quote(string(team))+" "+role+" but does not exist", t.advice(team))
	}
}

func (t *teamCheck) sections() {
	for header, section := range t.file.sections {
		if team := optionInFile(header, "").team; t.isMissing(team) {
			t.problems.warn(t.file.at(section.line), "["+header+"] is for team "+quote(string(team))+", which does not exist", t.advice(team))
		}
	}
}

func (t *teamCheck) variables() {
	for name := range t.environment {
		named, ok := optionOfVariable(name)
		if !ok {
			continue
		}
		if team := spelledAs(named.team, t.existing); t.isMissing(team) {
			t.problems.warn(name, "the variable is for team "+quote(string(team))+", which does not exist", t.advice(team))
		}
		// With __ for ___, the team's name is taken for a section.
		meant := spelledAs(events.Team(named.section), t.existing)
		if section, key, ok := strings.Cut(named.key, "__"); ok && named.team == "" && !t.isMissing(meant) {
			t.problems.warn(name,
				"the variable does not reach team "+quote(string(meant))+", whose name needs three underscores after it",
				"name it "+option{meant, section, key}.variable())
		}
	}
}

func (t *teamCheck) advice(missing events.Team) string {
	if err := events.CheckTeamName(string(missing)); err != nil {
		return suggest(missing, t.existing, "correct the name")
	}
	create := "add it to the catalog's teams, or run: plenum teams create " + string(missing)
	if similar, found := closest(missing, t.existing); found {
		return "did you mean " + string(similar) + "? If not, " + create
	}
	return create
}

// executorTeams returns the teams in the executor list, valid or not.
func (c *Config) executorTeams() []events.Team {
	value, _, _ := (&reading{Config: c}).text(executorOption)
	_, teams := splitExecutorGroups(value)
	return teams
}

// teamsNamed returns the teams that are spelled out somewhere. A variable's
// name does not count, since it has lost its case.
func (c *Config) teamsNamed() []events.Team {
	teams := c.executorTeams()
	for _, bundle := range (&reading{Config: c}).bundles() {
		teams = append(teams, bundle.Team)
	}
	for _, header := range slices.Sorted(maps.Keys(c.file.sections)) {
		teams = append(teams, optionInFile(header, "").team)
	}
	return teams
}

// joinTeams names the first few teams.
func joinTeams(teams []events.Team) string {
	const most = 5
	var names []string
	for _, team := range teams[:min(len(teams), most)] {
		names = append(names, string(team))
	}
	if len(teams) > most {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}
