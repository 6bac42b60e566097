package router

import (
	"fmt"

	"github.com/plenum-dispatch/plenum/events"
)

// Attach finds the queue that a worker of the given team asks to serve. Unlike
// a task, a team's worker never falls back to a global executor: that queue
// holds other teams' work.
func (s *Snapshot) Attach(team events.Team, request events.Attach) (Queue, error) {
	if _, found := s.teams[team]; team != "" && !found {
		return Queue{}, fmt.Errorf("team %q is not in the catalog", team)
	}
	executor, found := s.deployment.Executors.Lookup(team, request.Executor)
	queue := Queue{Team: team, Executor: executor.ModulePath}
	switch {
	case !found:
		return Queue{}, fmt.Errorf("[core] executor has no %q for %s, which can use %s",
			request.Executor, describeTeam(team), s.executorNames(team))
	case executor.Team != team:
		return Queue{}, fmt.Errorf("%s is a global executor, not one of team %s: serve it with a worker that has no team, "+
			"or give the team its own in [core] executor", executor.Name(), team)
	case team != "" && !request.SupportsMultiTeam:
		return Queue{}, fmt.Errorf("the worker does not support multi-team, and so cannot serve %s", queue)
	}
	return queue, nil
}
