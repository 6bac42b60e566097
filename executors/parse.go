package executors

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// Parse reads the value of [core] executor, for example
//
//	LocalExecutor;team_a=fast:CeleryExecutor,KubernetesExecutor
//
// Its error joins one error for each mistake in the value. Each says what is
// wrong and how to mend it, and gives the two apart through a method
// Explain() (what, fix string).
func Parse(value string) (List, error) {
	if strings.TrimSpace(value) == "" {
		return nil, errors.Join(mistake{"the executor list is empty", "name at least one executor, such as LocalExecutor"})
	}
	p := parser{groups: map[events.Team]bool{}}
	for group := range strings.SplitSeq(value, ";") {
		p.group(strings.TrimSpace(group))
	}
	if !p.groups[""] {
		p.refuse("there is no global executor", "start the list with one that has no team, as in LocalExecutor;team_a=CeleryExecutor")
	}
	if len(p.mistakes) > 0 {
		return nil, errors.Join(p.mistakes...)
	}
	return p.list, nil
}

// parser carries on past a mistake, so that one reading finds them all.
type parser struct {
	list     List
	groups   map[events.Team]bool
	mistakes []error
}

func (p *parser) refuse(what, fix string) {
	p.mistakes = append(p.mistakes, mistake{what, fix})
}

// group reads the text between two semicolons.
func (p *parser) group(text string) {
	if text == "" {
		p.refuse("a group is empty", "remove the extra ;")
		return
	}
	prefix, names, hasPrefix := strings.Cut(text, "=")
	if !hasPrefix {
		prefix, names = "", text
	}
	team := events.Team(strings.TrimSpace(prefix))
	p.claim(team)

	var group List
	for name := range strings.SplitSeq(names, ",") {
		executor, err := parseExecutor(team, strings.TrimSpace(name))
		if err == nil {
			err = group.checkDistinct(executor)
		}
		if err != nil {
			p.mistakes = append(p.mistakes, err)
			continue
		}
		group = append(group, executor)
	}
	p.list = append(p.list, group...)
}

// claim records that team has a group, and checks that it may have one here.
func (p *parser) claim(team events.Team) {
	switch {
	case p.groups[team] && team == "":
		p.refuse("there is more than one global group", "list all global executors in the first group, separated by commas")
	case p.groups[team]:
		p.refuse(owner(team)+" appears more than once", "list all its executors in one group, separated by commas")
	case team == "" && len(p.groups) > 0:
		p.refuse("the global executors come after a team's", "move them to the start of the list")
	case team != "":
		if err := events.CheckTeamName(string(team)); err != nil {
			p.refuse(err.Error(), "correct the name before the =")
		}
	}
	p.groups[team] = true
}

// checkDistinct refuses an executor that a task could not tell from one in l.
func (l List) checkDistinct(added Executor) error {
	switch {
	case slices.ContainsFunc(l, func(e Executor) bool { return e.ModulePath == added.ModulePath }):
		return mistake{
			fmt.Sprintf("%s has the executor %s more than once", owner(added.Team), quote(added.ClassName())),
			"remove the duplicate, since an alias does not make it another executor",
		}
	case added.Alias != "" && slices.ContainsFunc(l, func(e Executor) bool { return e.Alias == added.Alias }):
		return mistake{
			fmt.Sprintf("%s has the alias %s more than once", owner(added.Team), quote(added.Alias)),
			"give each executor an alias of its own",
		}
	case slices.ContainsFunc(l, func(e Executor) bool { return e.Alias == added.ModulePath || e.ModulePath == added.Alias }):
		return mistake{
			owner(added.Team) + " has an alias that is another executor's module path",
			"choose another alias",
		}
	}
	return nil
}
