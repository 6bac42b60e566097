//go:build linux

package faults

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

const (
	// unlimited is the size of a pool that has no limit.
	unlimited = -1
	// workloadPrefix starts the id of each task of the workload.
	workloadPrefix = "task-"

	// Only the pools are to set limits.
	parallelism = "AIRFLOW__CORE__PARALLELISM=0"
	// team_c has its own executor, and the other teams share the global one.
	executors = "AIRFLOW__CORE__EXECUTOR=LocalExecutor;team_c=LocalExecutor"

	catalog = `
teams: [{name: team_a, weight: 3}, {name: team_b}, {name: team_c, weight: 2}]
bundles: [{name: a, team_name: team_a}, {name: b, team_name: team_b}, {name: c, team_name: team_c}]
pools: [{name: shared, slots: 48}, {name: own, slots: 12, team_name: team_c}, {name: unlimited, slots: -1}]
dags:
  - {dag_id: a, bundle_name: a}
  - {dag_id: b, bundle_name: b}
  - {dag_id: c, bundle_name: c}
  - {dag_id: on_orders, bundle_name: b, schedule: {name: orders, allow_producer_teams: [team_a]}}
  - {dag_id: on_prices, bundle_name: a, schedule: {name: prices}}
  - {dag_id: on_both, bundle_name: a, schedule: {all: [{name: orders}, {name: prices}]}}
`
)

var (
	poolSlots = map[string]int{"shared": 48, "own": 12, "unlimited": unlimited}
	// consumers gives the assets that each Dag needs all of.
	consumers = map[string][]string{"on_orders": {"orders"}, "on_prices": {"prices"}, "on_both": {"orders", "prices"}}
)

// parcel is what a scheduler sends at one time.
type parcel struct {
	tasks []events.Task
	event events.AssetEvent
}

const tasksInParcel = 10

func newWorkload(random *rand.Rand, taskCount int) []parcel {
	parcels := make([]parcel, taskCount/tasksInParcel)
	for i := range parcels {
		for j := range tasksInParcel {
			dag, pool := pick(random, "a", "b", "c"), "shared"
			if dag == "c" {
				pool = pick(random, "shared", "own")
			}
			work := job{Slots: pick(random, 1, 1, 1, 2, 3), Duration: time.Duration(random.IntN(100)) * time.Millisecond}
			parcels[i].tasks = append(parcels[i].tasks, newTask(fmt.Sprint(workloadPrefix, i*tasksInParcel+j), dag, pool, work))
		}
		parcels[i].event = events.AssetEvent{
			ID: fmt.Sprint("event-", i), Asset: events.Asset{Name: pick(random, "orders", "prices")},
			Producer: events.Producer{DagID: "a", RunID: "run", TaskID: "produce"},
		}
	}
	return parcels
}

func newTask(id, dag, pool string, work job) events.Task {
	payload, err := json.Marshal(work)
	if err != nil {
		panic(err)
	}
	return events.Task{ID: id, DagID: dag, RunID: "run", TaskID: id, Pool: pool, PoolSlots: work.Slots, Payload: payload}
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }
