package main

import (
	"context"
	"regexp"
	"slices"
)

// run is one measurement of a round.
type run struct {
	name string
	// keys are the figures that it gives, by which -only and the ratios find it.
	keys    []string
	measure func(context.Context, figures) error
}

// runs are taken in this order in every round. The machine's speed drifts, so the
// two sides of a ratio are next to each other, and a shared baseline is in the middle.
func (b *bench) runs() []run {
	manyDags := layout{dags: b.scaled(10_000)}
	return []run{
		{"relay", []string{"relay_per_second"}, b.relay},
		b.rateRun("single", shape{toAMessage: 1}),
		{"river", []string{"river_per_second", "river_50_clients_per_second", "river_1_client_per_second"}, b.river},
		b.rateRun("batched", shape{}),
		b.rateRun("many_teams", shape{layout: layout{teams: b.scaled(200), dags: b.scaled(10_000)}}),

		b.rateRun("fleet_500", shape{layout: layout{fleet: fleet{b.scaled(500), 4}}}),
		b.rateRun("one_worker", shape{layout: layout{fleet: fleet{1, slots}}}),
		b.rateRun("fleet_2000", shape{layout: layout{fleet: fleet{b.scaled(2000), 4}}}),
		{"fleet_idle", []string{"fleet_idle_cores"}, b.fleetIdle},

		b.rateRun("lanes_parked", shape{
			layout:  layout{teams: 100, pools: pools{b.scaled(50), 0}},
			place:   func(number int) (int, string) { return number % 10, "" },
			prepare: (*site).parkLanes,
		}),
		b.rateRun("ten_lanes", shape{}),
		b.rateRun("lanes_active", shape{layout: layout{teams: 100, pools: pools{b.scaled(50), 32}}}),

		b.rateRun("one_pool", shape{layout: layout{teams: 1}}),
		b.rateRun("many_pools", shape{layout: layout{teams: 1, pools: pools{b.scaled(2000), 1}}}),

		b.rateRun("steady_catalog", shape{layout: manyDags}),
		b.rateRun("churn", shape{layout: manyDags, during: (*site).churn}, "churn_changes_per_second"),

		{"default_retention", []string{"default_retention_per_second"}, b.defaultRetention},
		{"retention", []string{"retention_per_second", "retention_overdue_seconds"}, b.retention},

		{"deep_backlog", []string{"deep_backlog_per_second", "memory_shallow_mb", "memory_deep_mb"}, b.deepBacklog},
		b.rateRun("empty_ledger", shape{}),
		{"long_history", []string{"long_history_per_second"}, b.longHistory},

		{"idle", []string{"idle_ms", "river_idle_ms", "river_50_clients_idle_ms", "river_1_client_idle_ms"}, b.idleLatency},
		{"quiet", []string{"quiet_p99", "quiet_in_flood_worst_ms"}, b.quietInSharedPool},

		b.quietRun("quiet_readers", readersLayout, (*site).readers, "quiet_readers_lists_per_second"),
		b.quietRun("quiet_flood", layout{}, (*site).flood),
		{"quiet_load", []string{"quiet_idle_p99_ms", "quiet_load_p99_ms", "quiet_load_tasks_per_second"}, b.quietLoad},
		b.quietRun("quiet_fanout", layout{consumers: b.scaled(400)}, (*site).fanout),
		b.quietRun("quiet_delete", layout{}, (*site).deleteDag),

		{"assets", []string{"events_per_second_1_consumers", "events_per_second_100_consumers"}, b.assets},
		{"replicas", []string{"one_replica_per_second", "two_replicas_per_second"}, b.replicas},
	}
}

// ratios give each key's numerator and denominator. They are taken within a round,
// and only then summed up over the rounds.
var ratios = map[string][2]string{
	"vs_river_single":  {"single_per_second", "river_per_second"},
	"vs_river_batched": {"batched_per_second", "river_per_second"},
	"vs_relay":         {"single_per_second", "relay_per_second"},
	"many_teams":       {"many_teams_per_second", "batched_per_second"},
	"fleet_500":        {"fleet_500_per_second", "one_worker_per_second"},
	"fleet_2000":       {"fleet_2000_per_second", "one_worker_per_second"},
	"lanes_parked":     {"lanes_parked_per_second", "ten_lanes_per_second"},
	"lanes_active":     {"lanes_active_per_second", "ten_lanes_per_second"},
	"many_pools":       {"many_pools_per_second", "one_pool_per_second"},
	"churn":            {"churn_per_second", "steady_catalog_per_second"},
	"retention":        {"retention_per_second", "default_retention_per_second"},
	"deep_backlog":     {"deep_backlog_per_second", "empty_ledger_per_second"},
	"long_history":     {"long_history_per_second", "empty_ledger_per_second"},
	"idle_latency":     {"idle_ms", "river_idle_ms"},
	"quiet_load":       {"quiet_load_p99_ms", "quiet_idle_p99_ms"},
	"quiet_flood":      {"quiet_flood_p99_ms", "quiet_load_p99_ms"},
	"quiet_fanout":     {"quiet_fanout_p99_ms", "quiet_load_p99_ms"},
	"quiet_readers":    {"quiet_readers_p99_ms", "quiet_load_p99_ms"},
	"quiet_delete":     {"quiet_delete_p99_ms", "quiet_load_p99_ms"},
	"memory_growth":    {"memory_deep_mb", "memory_shallow_mb"},
	"two_replicas":     {"two_replicas_per_second", "one_replica_per_second"},
}

// choose keeps, in order, the runs whose names or keys match, and both sides of each ratio that matches.
func choose(runs []run, pattern *regexp.Regexp) []run {
	needed := map[string]bool{}
	for name, sides := range ratios {
		if pattern.MatchString(name) {
			needed[sides[0]], needed[sides[1]] = true, true
		}
	}
	wanted := func(key string) bool { return needed[key] || pattern.MatchString(key) }
	return slices.DeleteFunc(runs, func(r run) bool {
		return !pattern.MatchString(r.name) && !slices.ContainsFunc(r.keys, wanted)
	})
}
