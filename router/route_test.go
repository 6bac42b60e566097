package router

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

// drawUsually draws one of the usual values nine times in ten, so that a task
// with many fields is still often sound.
func drawUsually[V any](t *rapid.T, label string, usual []V, unusual ...V) V {
	var values []V
	for len(values) < 9*len(unusual) {
		values = append(values, usual...)
	}
	return rapid.SampledFrom(append(values, unusual...)).Draw(t, label)
}

func drawGoTask(t *rapid.T) events.Task {
	kinds := []events.Kind{"", events.KindTask, events.KindCallback, events.KindConnectionTest}
	return events.Task{
		ID:             drawUsually(t, "id", []string{"mine", ""}, "a\nb"),
		Kind:           drawUsually(t, "kind", kinds, events.KindAssetEvent),
		DagID:          drawUsually(t, "dag", []string{"etl", "report", "cleanup"}, "", "unknown"),
		RunID:          drawUsually(t, "run", []string{"monday"}, "", "\xff"),
		TaskID:         drawUsually(t, "task", []string{"load"}, "", strings.Repeat("x", events.MaxNameLength+1)),
		BundleName:     drawUsually(t, "bundle", []string{""}, "a"),
		TeamName:       drawUsually(t, "team", []events.Team{"", "team_a"}, "nobody", "a.b"),
		MapIndex:       drawUsually(t, "map index", []*int{nil, new(0), new(-1)}, new(-2)),
		TryNumber:      drawUsually(t, "try", []int{0, 1, 2}, -1),
		Pool:           drawUsually(t, "pool", []string{"", "warehouse", DefaultPool}, "unknown"),
		PoolSlots:      drawUsually(t, "slots", []int{0, 1, 3, 5}, -1, math.MaxInt32),
		PriorityWeight: drawUsually(t, "priority", []*int64{nil, new(int64(0))}, new(int64(math.MinInt64))),
		Executor:       drawUsually(t, "executor", []string{"", "LocalExecutor"}, "own"),
		Payload: drawUsually(t, "payload", []json.RawMessage{nil, []byte(`{"a":1,"a":2}`)},
			[]byte(strings.Repeat("[", 501)+strings.Repeat("]", 501))),
	}
}

func TestRouteAgreesWithReadTaskOfTheJSON(t *testing.T) {
	snapshot := routingSnapshot()
	rapid.Check(t, func(t *rapid.T) {
		for range 10 {
			task := drawGoTask(t)
			object, err := json.Marshal(task)
			if err != nil {
				t.Fatal(err)
			}
			want := snapshot.ReadTask(object)
			if got := snapshot.Route(task); !reflect.DeepEqual(got, want.Route) {
				t.Fatalf("%s\n got %+v\nwant %+v", object, got, want.Route)
			}
			if task.MapIndex != nil && task.PriorityWeight != nil {
				continue // RouteParsed may take such a task for a parsed one.
			}
			if got := snapshot.RouteParsed(task, nil); !reflect.DeepEqual(got, want) {
				t.Fatalf("%s\n got %+v\nwant %+v", object, got, want)
			}
		}
	})
}

func TestRouteRejectsAPayloadThatIsNotJSON(t *testing.T) {
	route := routingSnapshot().Route(events.Task{DagID: "etl", RunID: "r", TaskID: "t", Payload: []byte(`{"secret`)})
	want := Route{
		Lane: Lane{Team: "team_a"}, Resolved: true, Rejection: events.Reject(events.Malformed, "payload is not JSON"),
	}
	if !reflect.DeepEqual(route, want) {
		t.Errorf("got %+v, want %+v", route, want)
	}
}

func TestWorkOfATaskBuiltInGo(t *testing.T) {
	task := events.Task{DagID: "etl", RunID: "monday", TaskID: "load"}
	for _, rejection := range []*events.Rejection{nil, events.Reject(events.Malformed, "unsound")} {
		routed := routingSnapshot().RouteParsed(task, rejection)
		if work := routed.Work(); work.MapIndex != -1 || work.Team != "team_a" {
			t.Errorf("with rejection %v: got %+v, want map index -1 and team_a", rejection, work)
		}
	}
}

func TestRouteParsedDoesNotParseAgain(t *testing.T) {
	snapshot := routingSnapshot()
	for _, object := range []string{
		`{"dag_id": "report", "run_id": "r", "task_id": "t", "pool": "warehouse"}`,
		`{"kind": "callback", "id": "c", "dag_id": "etl", "run_id": "r", "pool": "warehouse"}`,
		`{"kind": "connection_test", "id": "c"}`,
	} {
		task, rejection := events.ParseTask([]byte(object))
		if allocations := testing.AllocsPerRun(10, func() { snapshot.RouteParsed(task, rejection) }); allocations > 0 {
			t.Errorf("%s: %v allocations, want none", object, allocations)
		}
	}
}

func TestPlaceChoosesTheExecutorThatTheListDoes(t *testing.T) {
	list := executors.List{
		{Team: "team_a", ModulePath: "a.One"}, {Alias: "x", ModulePath: "a.One"}, {Team: "team_b", ModulePath: "b.Two"},
		{ModulePath: "a.Two"}, {Team: "team_a", Alias: "x", ModulePath: "b.One"}, {ModulePath: "b.Two"},
	}
	snapshot := NewSnapshot(Catalog{}, Deployment{MultiTeam: true, Executors: list})
	for _, team := range []events.Team{"", "team_a", "team_b", "team_c"} {
		for _, name := range []string{"", "x", "One", "Two", "a.One", "b.One", "a.Two", "b.Two", "unknown"} {
			executor, found := list.Lookup(team, name)
			want := Queue{Team: executor.Team, Executor: executor.ModulePath}
			if route := snapshot.Place(team, "", 0, name); route.Queue != want || (route.Rejection == nil) != found {
				t.Errorf("%q of %q: got %+v, want %+v", name, team, route, want)
			}
			if queue := (Queue{Team: team, Executor: name}); snapshot.HasQueue(queue) != (found && queue == want) {
				t.Errorf("HasQueue(%+v) = %t", queue, snapshot.HasQueue(queue))
			}
		}
	}
}

func BenchmarkRouteParsed(b *testing.B) {
	for _, teams := range []int{1, 1000} {
		b.Run(fmt.Sprint(teams, " teams with executors"), func(b *testing.B) {
			snapshot := routingSnapshot()
			deployment := snapshot.Deployment()
			for i := range teams - 1 {
				own := executors.Executor{Team: events.Team(fmt.Sprint("team_", i)), ModulePath: "a.Own"}
				deployment.Executors = append(deployment.Executors, own)
			}
			snapshot = NewSnapshot(snapshot.Catalog(), deployment)
			task, rejection := events.ParseTask([]byte(`{"dag_id": "report", "run_id": "r", "task_id": "t"}`))
			for b.Loop() {
				snapshot.RouteParsed(task, rejection)
			}
		})
	}
}
