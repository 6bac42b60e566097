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

// report prints each figure's median and spread, and last the medians as one JSON object.
func report(out io.Writer, rounds []figures) error {
	samples := map[string][]float64{}
	for _, round := range rounds {
		for name, of := range ratios {
			// A numerator of zero is a result: nothing finished within the limit.
			if numerator, measured := round[of[0]]; measured && round[of[1]] > 0 {
				round[name] = numerator / round[of[1]]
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
