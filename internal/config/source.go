package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

type sourceKind int

const (
	fromDefault sourceKind = iota
	fromFile
	fromEnvironment
	fromFlag
)

// source is the place that decides an option, and its text as written there.
// Finding a source is free of errors and side effects; resolving it is not.
type source struct {
	kind      sourceKind
	where     string
	text      string
	header    string // For fromFile: the section in which %(key)s is looked up.
	isCommand bool
}

// find returns the first source that has the option.
func (c *Config) find(wanted option) (source, bool) {
	if flag, found := c.flags[wanted]; found {
		return flag, true
	}
	for _, lookIn := range []func(option) (source, bool){c.findInEnvironment, c.findInFile} {
		if from, found := lookIn(wanted); found {
			return from, true
		}
		if from, found := lookIn(wanted.command()); found && wanted.isSensitive() {
			from.isCommand = true
			return from, true
		}
	}
	return c.findDefault(wanted)
}

func (c *Config) findInEnvironment(wanted option) (source, bool) {
	name := wanted.variable()
	text, found := c.environment[name]
	return source{kind: fromEnvironment, where: name, text: text}, found
}

func (c *Config) findInFile(wanted option) (source, bool) {
	value, found := c.file.lookup(wanted.header(), wanted.key)
	return source{kind: fromFile, where: c.file.at(value.line), text: value.text, header: wanted.header()}, found
}

// resolve turns a source's text into the value.
func (c *Config) resolve(from source) (value string, err error) {
	value = from.text
	if from.kind == fromFile {
		if value, err = c.file.interpolate(from.header, value); err != nil {
			return "", err
		}
	}
	switch {
	case from.isCommand:
		return runCommand(value, c.environment, c.commandTimeout)
	case from.kind == fromFile, from.kind == fromEnvironment:
		return c.environment.expand(value)
	default:
		return value, nil
	}
}

// optionsSet returns, sorted, every option that the file or the environment sets.
//
// A variable's name has lost its case and its dots. Its team is spelled as in
// teams, and its section and key as in the file, if they are found there.
func (c *Config) optionsSet(teams ...events.Team) []option {
	options := map[option]bool{}
	type spelling struct {
		team     events.Team
		variable string
	}
	inFile := map[spelling]bool{}
	for header := range c.file.sections {
		for _, key := range c.file.keys(header) {
			written := optionInFile(header, key).withoutCommand()
			options[written] = true
			inFile[spelling{written.team, written.variable()}] = true
		}
	}
	for name := range c.environment {
		named, ok := optionOfVariable(name)
		if !ok || named.variable() != name {
			continue
		}
		named = named.withoutCommand().of(spelledAs(named.team, teams))
		if !inFile[spelling{named.team, named.variable()}] {
			options[named] = true
		}
	}
	return slices.SortedFunc(maps.Keys(options), option.compare)
}

// spelledAs returns the one of teams that differs from team in case at most, else team.
func spelledAs(team events.Team, teams []events.Team) events.Team {
	for _, candidate := range teams {
		if strings.EqualFold(string(candidate), string(team)) {
			return candidate
		}
	}
	return team
}
