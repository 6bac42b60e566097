package router

import (
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

// Queue is one executor's queue. Its team is empty for a global executor.
type Queue struct {
	Team events.Team `json:"team"`
	// Executor is a module path.
	Executor string `json:"executor"`
}

// Lane is where tasks that need the same limits wait.
type Lane struct {
	Team events.Team `json:"team"`
	// Pool is empty for callbacks and connection tests.
	Pool  string `json:"pool"`
	Queue Queue  `json:"queue"`
}

// Route is where a task goes. A rejected task's lane is filled in as far as
// routing got.
type Route struct {
	Lane
	// Resolved says that the team is known. It tells a global task from one
	// whose Dag is unknown.
	Resolved bool
	// Rejection is nil for a task that can run.
	Rejection *events.Rejection
}

// RoutedTask is a task message, read and routed.
type RoutedTask struct {
	events.Task
	Route Route
	// Unreadable says that the message itself is at fault, so that no change to
	// the catalog can mend it.
	Unreadable bool
}

// Work returns the task as outcomes name it.
func (t *RoutedTask) Work() events.Work {
	mapIndex := -1
	if t.MapIndex != nil {
		mapIndex = *t.MapIndex
	}
	return events.Work{
		ID: t.ID, Kind: t.Kind, DagID: t.DagID, RunID: t.RunID, TaskID: t.TaskID,
		MapIndex: mapIndex, TryNumber: t.TryNumber,
		Team: t.Route.Team, Pool: t.Route.Pool,
		Executor: t.Route.Queue.Executor, ExecutorTeam: t.Route.Queue.Team,
	}
}

// ReadTask reads one object of a task message and routes it.
func (s *Snapshot) ReadTask(object []byte) RoutedTask { return s.RouteParsed(events.ParseTask(object)) }

// RouteParsed is [Snapshot.ReadTask] for what [events.ParseTask] returned. It does
// not check the task's fields again, so use [Snapshot.Route] for one built in Go.
// A task that plainly was not parsed, since it lacks a default, is parsed first.
func (s *Snapshot) RouteParsed(task events.Task, rejection *events.Rejection) RoutedTask {
	if rejection == nil && !hasDefaults(&task) {
		task, rejection = parseAsSent(task)
	}
	if rejection == nil {
		return RoutedTask{Task: task, Route: s.route(task)}
	}
	// Its team should see the rejection, if the message says enough to find it.
	team, unknown := s.owner(task)
	route := Route{Lane: Lane{Team: team}, Resolved: unknown == nil, Rejection: rejection}
	return RoutedTask{Task: task, Route: route, Unreadable: true}
}

// Route follows a task to its Dag, bundle and team, checks its pool, and chooses
// its executor. The task may be built in Go: the answer is the one that
// [Snapshot.ReadTask] gives to its JSON, with the same defaults and rejections.
func (s *Snapshot) Route(task events.Task) Route { return s.RouteParsed(parseAsSent(task)).Route }

// asSent encodes a task as the client does, leaving a payload's names and strings as they are.
var asSent = json.JoinOptions(
	jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true), jsontext.PreserveRawStrings(true))

// parseAsSent returns what the server would read if the task were published. It
// goes through JSON so that there is one set of rules, the parser's.
func parseAsSent(task events.Task) (events.Task, *events.Rejection) {
	object, err := json.Marshal(&task, asSent)
	if err == nil {
		return events.ParseTask(object)
	}
	// Only a payload can fail to encode. The error is left out, since it may quote the payload.
	task.Payload = nil
	object, _ = json.Marshal(&task, asSent)
	task, _ = events.ParseTask(object)
	return task, events.Reject(events.Malformed, "payload is not JSON")
}

// hasDefaults reports whether a task has all that [events.ParseTask] fills in or clears.
func hasDefaults(task *events.Task) bool {
	if task.ID == "" || task.MapIndex == nil || task.PriorityWeight == nil || task.TryNumber < 1 {
		return false
	}
	if task.Kind == events.KindTask {
		return task.PoolSlots > 0
	}
	return task.Kind != "" && task.Pool == "" && task.PoolSlots == 0
}

// route is [Snapshot.Route] for a task that was parsed without a rejection.
func (s *Snapshot) route(task events.Task) Route {
	team, rejection := s.owner(task)
	if rejection != nil {
		return Route{Rejection: rejection}
	}
	pool := task.Pool
	if pool == "" && task.Kind == events.KindTask {
		pool = s.defaultPool(team)
	}
	return s.Place(team, pool, task.PoolSlots, task.Executor)
}

// Place is the part of [Snapshot.Route] that waiting work goes through again
// when the catalog changes. Its team and its pool are settled by then.
func (s *Snapshot) Place(team events.Team, pool string, slots int, executor string) Route {
	route := Route{Lane: Lane{Team: team, Pool: pool}, Resolved: true}
	if route.Rejection = s.checkPool(team, pool, slots); route.Rejection != nil {
		return route
	}
	chosen, found := s.executor(team, executor)
	if !found {
		route.Rejection = events.Reject(events.UnknownExecutor, "%s has no executor %q: it can use %s",
			describeTeam(team), executor, s.executorNames(team))
		return route
	}
	route.Queue = Queue{Team: chosen.Team, Executor: chosen.ModulePath}
	return route
}

// Fits reports whether a task of this width may go on waiting in its lane.
func (s *Snapshot) Fits(lane Lane, slots int) bool {
	return s.HasQueue(lane.Queue) && s.checkPool(lane.Team, lane.Pool, slots) == nil
}

// HasQueue reports whether the executor list has the queue's executor.
func (s *Snapshot) HasQueue(queue Queue) bool {
	executor, found := s.executors[queue.Team].Lookup(queue.Team, queue.Executor)
	return found && executor.ModulePath == queue.Executor
}

// CheckBacklog rejects a further task of a team that has this many waiting, if
// that is all that it may have.
func (s *Snapshot) CheckBacklog(team events.Team, waiting int64) *events.Rejection {
	if most := s.deployment.MaxBacklog; most > 0 && waiting >= most {
		return events.Reject(events.BacklogFull, "%s already has the %d waiting tasks that max_backlog allows", describeTeam(team), most)
	}
	return nil
}

// RejectUnknownDag is the rejection of work whose Dag the catalog lacks.
func RejectUnknownDag(id string) *events.Rejection {
	return events.Reject(events.UnknownDag, "Dag %q is not in the catalog", id)
}

func (s *Snapshot) owner(task events.Task) (events.Team, *events.Rejection) {
	if task.Kind == events.KindConnectionTest {
		if task.TeamName == "" || !s.deployment.MultiTeam {
			return "", nil
		}
		if _, found := s.teams[task.TeamName]; !found {
			return "", events.Reject(events.UnknownDag, "team %q is not in the catalog", task.TeamName)
		}
		return task.TeamName, nil
	}
	dag, found := s.dags[task.DagID]
	switch {
	case !found:
		return "", RejectUnknownDag(task.DagID)
	case task.BundleName != "" && task.BundleName != dag.Bundle:
		return "", events.Reject(events.UnknownDag, "Dag %q is not in bundle %q", task.DagID, task.BundleName)
	}
	return dag.team, nil
}

func (s *Snapshot) defaultPool(team events.Team) string {
	if pool, found := s.pools[TeamDefaultPool(team)]; found && team != "" {
		return pool.Name
	}
	return DefaultPool
}

func (s *Snapshot) checkPool(team events.Team, name string, slots int) *events.Rejection {
	if name == "" {
		return nil
	}
	pool, found := s.pools[name]
	// A limit of 0 closes the way for now, and so is not too small for anything.
	switch maxSlots := s.teams[team].MaxSlots; {
	case !found:
		return events.Reject(events.UnknownPool, "pool %q is not in the catalog", name)
	case s.deployment.MultiTeam && pool.Team != "" && pool.Team != team:
		return events.Reject(events.PoolForbidden, "%s may not use pool %q, which belongs to another team", describeTeam(team), name)
	case pool.Slots > 0 && slots > pool.Slots:
		return events.Reject(events.PoolTooSmall, "the task needs %d slots, and pool %q has %d in all", slots, name, pool.Slots)
	case maxSlots != nil && *maxSlots > 0 && slots > *maxSlots:
		return events.Reject(events.PoolTooSmall, "the task needs %d slots, and max_slots of %s is %d", slots, describeTeam(team), *maxSlots)
	}
	return nil
}

// executor is [executors.List.Lookup], without a scan of other teams' executors.
func (s *Snapshot) executor(team events.Team, name string) (executors.Executor, bool) {
	if executor, found := s.executors[team].Lookup(team, name); found {
		return executor, true
	}
	return s.executors[""].Lookup("", name)
}

func (s *Snapshot) executorNames(team events.Team) string {
	var names []string
	for _, executor := range s.deployment.Executors {
		if executor.Team == team || executor.Team == "" {
			names = append(names, executor.Name())
		}
	}
	return strings.Join(names, ", ")
}

func describeTeam(team events.Team) string {
	if team == "" {
		return "work with no team"
	}
	return "team " + string(team)
}

func (q Queue) String() string {
	class := executors.Executor{ModulePath: q.Executor}.ClassName()
	if q.Team == "" {
		return "the global " + class
	}
	return fmt.Sprintf("the %s of team %s", class, q.Team)
}
