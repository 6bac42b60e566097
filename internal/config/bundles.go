package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// Bundle is an entry of [dag_processor] dag_bundle_config_list. Its classpath
// and kwargs are Airflow's business.
type Bundle struct {
	Name string
	Team events.Team
}

var bundleFields = []string{"name", "classpath", "kwargs", "team_name"}

// Bundles is [Settings.Bundles] alone. It runs no other option's command, and
// reports no other option's mistakes.
func (c *Config) Bundles() ([]Bundle, Problems) {
	r := reading{Config: c, problems: slices.Clone(c.file.problems)}
	bundles := r.bundles()
	return bundles, r.problems
}

// bundles returns the entries that have no mistake.
func (r *reading) bundles() []Bundle {
	value, from, ok := r.text(bundlesOption)
	if !ok || value == "" {
		return nil
	}
	entries, err := parseJSONList(value)
	if err != nil {
		r.problems = append(r.problems, explain(from, bundlesOption, err)...)
	}

	var bundles []Bundle
	seen := map[string]bool{}
	for i, entry := range entries {
		subject := fmt.Sprintf("%s: entry %d", bundlesOption, i+1)
		fields, _ := entry.(map[string]any)
		name, _ := fields["name"].(string)
		team, teamErr := bundleTeam(fields["team_name"])
		if teamErr != nil {
			r.problems.refuse(from.where, subject+": "+teamErr.Error(), "correct team_name, or leave it out for a global bundle")
		}
		switch {
		case name == "":
			r.problems.refuse(from.where, subject+" has no name", `write an object such as {"name": "my_dags", "team_name": "team_a"}`)
		case seen[name]:
			r.problems.refuse(from.where, subject+" repeats the name "+quote(name), "give each bundle a name of its own")
		case teamErr == nil:
			bundles = append(bundles, Bundle{Name: name, Team: team})
		}
		seen[name] = true

		// Airflow ignores these, and so a mistyped team_name silently makes a bundle global.
		for _, field := range slices.Sorted(maps.Keys(fields)) {
			if !slices.Contains(bundleFields, field) {
				r.problems.warn(from.where, subject+" has the unknown field "+quote(field), suggest(field, bundleFields, "remove it"))
			}
		}
	}
	return bundles
}

func bundleTeam(field any) (events.Team, error) {
	if field == nil || field == "" {
		return "", nil
	}
	name, isString := field.(string)
	if !isString {
		return "", errors.New("team_name is not a string")
	}
	return events.Team(name), events.CheckTeamName(name)
}

func parseJSONList(value string) ([]any, error) {
	var entries []any
	err := json.Unmarshal([]byte(value), &entries)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + strings.Count(value[:syntax.Offset], "\n")
		return nil, mistake{
			fmt.Sprintf("line %d of the value is not valid JSON: %v", line, syntax),
			"use double quotes, no comma before a closing bracket, and indent every line after the first",
		}
	}
	if err != nil {
		return nil, mistake{"the value is not a JSON list", "put the bundles between [ and ]"}
	}
	return entries, nil
}
