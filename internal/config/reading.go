package config

import (
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

// reading is one pass over a configuration. It notes each problem and carries on.
type reading struct {
	*Config
	problems Problems
}

// text returns an option's value, unless it has a problem.
func (r *reading) text(wanted option) (value string, from source, ok bool) {
	from, _ = r.find(wanted)
	value, err := r.resolve(from)
	if key, found := swallowedSecret(value); found {
		err = mistake{"the indented line that sets " + key + " has become part of the value", "remove the indentation"}
	}
	if err != nil {
		r.problems = append(r.problems, explain(from, wanted, err)...)
		return "", from, false
	}
	return strings.TrimSpace(value), from, true
}

// read sets the option's default, and then its value if that is sound.
func (r *reading) read(wanted option, set setter) {
	if fallback, _ := r.findDefault(wanted); fallback.text != "" {
		set.assign(fallback.text)
	}
	value, from, ok := r.text(wanted)
	// Deployment templates leave a key empty to mean that it is not set.
	if !ok || value == "" && wanted.section == plenumSection || set.assign(value) {
		return
	}
	shown := quote(value)
	if wanted.isSecret() {
		shown = "the value"
	}
	fix := "write " + set.expected
	if strings.Contains(value, " #") || strings.Contains(value, " ;") {
		fix += ", and put a comment on a line of its own"
	} else if strings.Contains(value, "\n") {
		fix += ", and do not indent the line after it"
	}
	r.problems.refuse(from.where, wanted.String()+": "+shown+" is not valid", fix)
}

func (r *reading) multiTeam() (on bool) {
	r.read(multiTeamOption, into(&on, boolean))
	return on
}

func (r *reading) executors(multiTeam bool) executors.List {
	value, from, ok := r.text(executorOption)
	if !ok {
		return nil
	}
	if global, teams := splitExecutorGroups(value); !multiTeam && len(teams) > 0 {
		value = global
		r.problems.warn(from.where,
			executorOption.String()+": the executors of "+joinTeams(teams)+" are ignored, because multi_team is off",
			"set [core] multi_team = True, or remove them")
	}
	list, err := executors.Parse(value)
	if err != nil {
		r.problems = append(r.problems, explain(from, executorOption, err)...)
	}
	return list
}

// splitExecutorGroups parts an executor list into its global groups and the
// teams of the others. Unlike [executors.Parse], it has an answer for a list
// with mistakes, so that those do not hide the problems of its teams.
func splitExecutorGroups(value string) (global string, teams []events.Team) {
	var globalGroups []string
	for group := range strings.SplitSeq(value, ";") {
		prefix, _, hasPrefix := strings.Cut(group, "=")
		if team := events.Team(strings.TrimSpace(prefix)); !hasPrefix || team == "" {
			globalGroups = append(globalGroups, group)
		} else if !slices.Contains(teams, team) {
			teams = append(teams, team)
		}
	}
	return strings.Join(globalGroups, ";"), teams
}

// parallelism returns the limit for the global executors and for those of
// teams. It checks the value of any other team that sets one, too.
func (r *reading) parallelism(teams []events.Team) map[events.Team]int {
	var global int
	r.read(parallelismOption, into(&global, taskLimit))
	limits := map[events.Team]int{"": global}
	for _, team := range teams {
		limits[team] = global
	}
	for _, set := range r.optionsSet(r.teamsNamed()...) {
		if set.team == "" || set.of("") != parallelismOption {
			continue
		}
		var own int
		r.read(set, into(&own, taskLimit))
		if slices.Contains(teams, set.team) {
			limits[set.team] = own
		}
	}
	return limits
}
