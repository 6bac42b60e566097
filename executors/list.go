package executors

import (
	"slices"

	"github.com/plenum-dispatch/plenum/events"
)

// List is the configured executors in the order written, which matters: the
// first of each team is its default.
type List []Executor

// Lookup returns the executor for a task of team that asks for name: an alias,
// a module path or a class name, in exact case. An empty name asks for the
// default. The team's own executors are tried before the global ones, and
// another team's never. Lookup does not allocate.
func (l List) Lookup(team events.Team, name string) (Executor, bool) {
	executor, found := l.lookupOwned(team, name)
	if !found && team != "" {
		return l.lookupOwned("", name)
	}
	return executor, found
}

// lookupOwned searches the executors of one owner.
//
// An alias or a module path names one executor at most (see checkDistinct), and
// so ends the search. Several may share a class name: Airflow takes the last.
func (l List) lookupOwned(owner events.Team, name string) (match Executor, found bool) {
	for _, executor := range l {
		switch {
		case executor.Team != owner:
		case name == "", name == executor.Alias, name == executor.ModulePath:
			return executor, true
		case name == executor.ClassName():
			match, found = executor, true
		}
	}
	return match, found
}

// Global returns the executors that belong to no team.
func (l List) Global() List {
	return slices.DeleteFunc(slices.Clone(l), func(e Executor) bool { return e.Team != "" })
}

// Teams returns the teams that have executors of their own, in the order written.
func (l List) Teams() []events.Team {
	var teams []events.Team
	for _, executor := range l {
		if executor.Team != "" && !slices.Contains(teams, executor.Team) {
			teams = append(teams, executor.Team)
		}
	}
	return teams
}
