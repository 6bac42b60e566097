package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"text/tabwriter"
)

// figures are one round's, by name.
type figures map[string]float64

// ratios are taken within a round, and only then summed up over the rounds.
var ratios = map[string][2]string{
	"vs_river_single":  {"single_per_second", "river_per_second"},
	"vs_river_batched": {"batched_per_second", "river_per_second"},
	"vs_relay":         {"single_per_second", "relay_per_second"},
	"many_teams":       {"many_teams_per_second", "batched_per_second"},
	"deep_backlog":     {"deep_backlog_per_second", "empty_ledger_per_second"},
	"long_history":     {"long_history_per_second", "empty_ledger_per_second"},
	"idle_latency":     {"idle_ms", "river_idle_ms"},
	"memory_growth":    {"memory_deep_mb", "memory_shallow_mb"},
	"two_replicas":     {"two_replicas_per_second", "one_replica_per_second"},
}

// report prints each figure's median and spread, and last the medians as one JSON object.
func report(out io.Writer, rounds []figures) error {
	samples := map[string][]float64{}
	for _, round := range rounds {
		for name, of := range ratios {
			if round[of[0]] > 0 && round[of[1]] > 0 {
				round[name] = round[of[0]] / round[of[1]]
			}
		}
		for name, value := range round {
			samples[name] = append(samples[name], value)
		}
	}
	table, medians := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight), figures{}
	fmt.Fprintln(table, "figure\tmedian\tleast\tmost\t")
	for _, name := range slices.Sorted(maps.Keys(samples)) {
		values := samples[name]
		medians[name] = math.Round(quantile(values, 0.5)*1000) / 1000
		fmt.Fprintf(table, "%s\t%.2f\t%.2f\t%.2f\t\n", name, medians[name], slices.Min(values), slices.Max(values))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	return json.NewEncoder(out).Encode(medians)
}

// quantile is the least value that this fraction of the values does not exceed.
func quantile(values []float64, fraction float64) float64 {
	return slices.Sorted(slices.Values(values))[int(math.Ceil(fraction*float64(len(values))))-1]
}
