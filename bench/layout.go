package main

import (
	"cmp"
	"strconv"
	"time"
)

// slots is how many tasks run at once, in Plenum and in River.
const slots = 2000

type object = map[string]any

// layout says what installation to measure. Its zero value is a new one of ten teams, with
// a Dag for each, and the usual fleet.
type layout struct {
	// Dag N belongs to team N, counting round the teams as often as it takes.
	teams, dags int
	pools       pools
	fleet       fleet
	// consumers are further Dags, which team_0's asset starts.
	consumers int
	// quiet adds the quiet team, with its own executor, pool and Dag.
	quiet bool
	// retention is how long finished work is kept, if not for the default time.
	retention time.Duration
	database  string
	natsURL   string
}

// pools are global pools of one size, which tasks use in place of the default pool.
type pools struct{ count, slots int }

func teamName(number int) string { return "team_" + strconv.Itoa(number) }
func dagName(number int) string  { return "dag_" + strconv.Itoa(number) }
func poolName(number int) string { return "pool_" + strconv.Itoa(number) }

func (l layout) withDefaults() layout {
	l.teams = cmp.Or(l.teams, 10)
	l.dags, l.fleet = cmp.Or(l.dags, l.teams), cmp.Or(l.fleet, usualFleet)
	return l
}

// spread is the placement that deals tasks out over the Dags, and each Dag's over the pools.
func (l layout) spread(number int) (dag int, pool string) {
	if l.pools.count > 0 {
		pool = poolName(number / l.dags % l.pools.count)
	}
	return number % l.dags, pool
}

// catalog has teams of different weights that share the pools and the global
// executor, so that every task goes through fair share at both.
func (l layout) catalog() object {
	var teams, bundles, dags []object
	for i := range l.teams {
		teams = append(teams, object{"name": teamName(i), "weight": 1 + i%3})
		bundles = append(bundles, object{"name": teamName(i), "team_name": teamName(i)})
	}
	for i := range l.dags {
		dags = append(dags, object{"dag_id": dagName(i), "bundle_name": teamName(i % l.teams)})
	}
	for i := range l.consumers {
		dags = append(dags, object{
			"dag_id": consumerPrefix + strconv.Itoa(i), "bundle_name": teamName(i % l.teams),
			"schedule": object{"name": assetName, "allow_producer_teams": []string{teamName(0)}},
		})
	}
	pools := []object{
		{"name": "default_pool", "slots": slots}, {"name": "closed", "slots": 0}, {"name": "narrow", "slots": 32},
	}
	for i := range l.pools.count {
		pools = append(pools, object{"name": poolName(i), "slots": l.pools.slots})
	}
	if l.quiet {
		teams = append(teams, object{"name": quietName})
		bundles = append(bundles, object{"name": quietName, "team_name": quietName})
		dags = append(dags, object{"dag_id": quietName, "bundle_name": quietName})
		pools = append(pools, object{"name": quietName, "slots": quietSlots, "team_name": quietName})
	}
	return object{"teams": teams, "bundles": bundles, "dags": dags, "pools": pools}
}

// environment is the server's configuration.
func (l layout) environment() []string {
	variables := []string{
		"AIRFLOW__PLENUM__DATABASE_URL=" + l.database, "AIRFLOW__PLENUM__NATS_URL=" + l.natsURL,
		"AIRFLOW__PLENUM__LOG_LEVEL=error", "AIRFLOW__CORE__PARALLELISM=" + strconv.Itoa(slots),
	}
	if l.quiet {
		variables = append(variables, "AIRFLOW__CORE__EXECUTOR=LocalExecutor;"+quietName+"=LocalExecutor")
	}
	if l.retention > 0 {
		days := strconv.FormatFloat(l.retention.Hours()/24, 'f', -1, 64)
		variables = append(variables, "AIRFLOW__PLENUM__RETENTION_DAYS="+days)
	}
	return variables
}
