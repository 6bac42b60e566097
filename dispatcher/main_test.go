package dispatcher_test

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// site has two teams and a global Dag. Each Dag is named for its owner.
const site = `
teams: [{name: team_a}, {name: team_b}]
bundles: [{name: a_dags, team_name: team_a}, {name: b_dags, team_name: team_b}, {name: shared}]
dags: [{dag_id: a, bundle_name: a_dags}, {dag_id: b, bundle_name: b_dags}, {dag_id: global, bundle_name: shared}]
`

// start starts the site with lines of configuration.
func start(t *testing.T, config ...string) *rig.Rig {
	t.Helper()
	t.Parallel()
	return rig.Start(t, rig.Setup{Config: strings.Join(config, "\n"), Catalog: site})
}

func task(dagID, id string, changes ...func(*events.Task)) events.Task {
	task := events.Task{DagID: dagID, ID: id, RunID: "run", TaskID: id}
	for _, change := range changes {
		change(&task)
	}
	return task
}

func tasks(count int, dagID, prefix string, changes ...func(*events.Task)) (list []events.Task) {
	for i := range count {
		list = append(list, task(dagID, fmt.Sprint(prefix, i), changes...))
	}
	return list
}

func pool(name string) func(*events.Task)     { return func(t *events.Task) { t.Pool = name } }
func slots(count int) func(*events.Task)      { return func(t *events.Task) { t.PoolSlots = count } }
func executor(name string) func(*events.Task) { return func(t *events.Task) { t.Executor = name } }
func priority(weight int64) func(*events.Task) {
	return func(t *events.Task) { t.PriorityWeight = &weight }
}

func want[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func wantList[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func each[T, F any](items []T, field func(T) F) (fields []F) {
	for _, item := range items {
		fields = append(fields, field(item))
	}
	return fields
}

// wantState checks a task's state and reason as they are now.
func wantState(t *testing.T, r *rig.Rig, id string, state events.State, reason events.Reason) api.Why {
	t.Helper()
	why := r.Why(id)
	if why.State != state || why.Reason != reason {
		t.Errorf("task %s is %s %s (%s), want %s %s", id, why.State, why.Reason, why.Message, state, reason)
	}
	return why
}

func awaitCount(t *testing.T, r *rig.Rig, state events.State, count int) {
	t.Helper()
	testbed.Eventually(t, fmt.Sprint(count, " tasks to be ", state), func() bool { return len(r.Tasks("state", string(state))) == count })
}

func occupied(r *rig.Rig, name string) int64 {
	pools := rig.Call[api.List[api.PoolUse]](r, http.MethodGet, "/pools", nil, nil).Items
	return pools[slices.IndexFunc(pools, func(pool api.PoolUse) bool { return pool.Name == name })].OccupiedSlots
}

func awaitOutcome(t *testing.T, out *rig.Out, id string, state events.State) {
	t.Helper()
	testbed.Eventually(t, fmt.Sprint(id, " to be published as ", state), func() bool {
		return slices.ContainsFunc(out.Outcomes(id), func(outcome events.Outcome) bool { return outcome.State == state })
	})
}
