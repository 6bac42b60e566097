package config

import (
	"slices"
	"strings"
)

// mention is an option as one line or one variable spells it, in force or not.
type mention struct {
	option
	kind  sourceKind
	where string
}

// mentions leaves out the keys that a section only inherits from [DEFAULT].
func (c *Config) mentions() []mention {
	var all []mention
	for header, section := range c.file.sections {
		for key, value := range section.values {
			all = append(all, mention{optionInFile(header, key), fromFile, c.file.at(value.line)})
		}
	}
	for name := range c.environment {
		if named, ok := optionOfVariable(name); ok {
			all = append(all, mention{named, fromEnvironment, name})
		}
	}
	return all
}

// checkPlenumKeys refuses a key that [plenum] does not have. Other sections are
// Airflow's and its providers', whose keys Plenum cannot know.
func (r *reading) checkPlenumKeys() {
	var names []string
	for _, key := range plenumKeys() {
		names = append(names, key.name)
	}
	for _, m := range r.mentions() {
		if m.section != plenumSection {
			continue
		}
		base, isCommand := strings.CutSuffix(m.key, commandSuffix)
		switch {
		case m.team != "":
			r.problems.warn(m.where, m.String()+" is ignored: [plenum] has no team settings", "remove it, or set it for everybody")
		case !slices.Contains(names, base):
			r.problems.refuse(m.where, "[plenum] has no key "+quote(m.key), suggest(m.key, names, "use one of "+strings.Join(names, ", ")))
		case isCommand && !plenumOption(base).isSensitive():
			r.problems.refuse(m.where, m.String()+": only a secret can come from a command", "set "+base+" itself")
		case isCommand:
			// An empty key left over from a template is enough to switch the command off.
			if winner, _ := r.find(plenumOption(base)); winner.kind == m.kind && !winner.isCommand {
				r.problems.warn(m.where, m.String()+" is never run, because "+winner.where+" sets "+base, "remove one of the two")
			}
		}
	}
}

// checkSpelling warns of names that look right, and that Airflow and Plenum
// both pass over because of their case.
func (r *reading) checkSpelling() {
	for _, m := range r.mentions() {
		lower := option{m.team, strings.ToLower(m.section), strings.ToLower(m.key)}
		isRead := slices.Contains(airflowOptionsRead, lower.of("")) || lower.section == plenumSection && m.section != plenumSection
		switch {
		case m.kind == fromEnvironment && m.variable() != m.where:
			r.problems.warn(m.where, "the variable is ignored as it is spelled", "name it "+m.variable())
		case m.option != lower && isRead:
			r.problems.warn(m.where, m.String()+" is ignored, because case matters", "write "+lower.String())
		}
	}
}

// checkTeamValues tries each team's values now, since they are not read until a
// worker attaches. It runs no command: those may work only where Plenum serves.
func (r *reading) checkTeamValues() {
	for _, set := range r.optionsSet(r.teamsNamed()...) {
		if set.team == "" || set.of("") == parallelismOption {
			continue
		}
		from, _ := r.find(set)
		from.isCommand = false
		if _, err := r.resolve(from); err != nil {
			for _, problem := range explain(from, set, err) {
				r.problems.warn(problem.Where, problem.What, problem.Fix)
			}
		}
	}
}
