package catalog_test

import (
	"fmt"
	"strings"
	"testing"
)

// large returns a catalog of 200 teams, and of Dags that each have a schedule.
func large(dags int) string {
	section := func(key string, count int, entry string) string {
		entries := make([]string, count)
		for i := range entries {
			entries[i] = fmt.Sprintf(entry, i, i%200)
		}
		return fmt.Sprintf("%q: [\n%s]", key, strings.Join(entries, ",\n"))
	}
	return "{" + strings.Join([]string{
		section("teams", 200, `{"name": "team_%d", "max_slots": %d}`),
		section("bundles", 200, `{"name": "bundle_%d", "team_name": "team_%d"}`),
		section("pools", 200, `{"name": "pool_%d", "slots": 1, "team_name": "team_%d"}`),
		section("users", 200, `{"username": "user_%d", "roles": ["Viewer"], "teams": ["team_%d"]}`),
		section("bindings", 200, `{"role": "Dag Viewer", "dag_id": "dag_%d", "team": "team_%d"}`),
		section("dags", dags, `{"dag_id": "dag_%[1]d", "bundle_name": "bundle_%[2]d", "tags": ["a", "b"], `+
			`"schedule": [{"name": "asset_%[1]d", "uri": "s3://bucket/%[1]d", "allow_producer_teams": ["team_%[2]d"]}]}`),
	}, ",\n") + "}"
}

func BenchmarkParseAndApply(b *testing.B) {
	for format, text := range map[string]string{"JSON": large(10_000), "YAML": "---\n" + large(10_000)} {
		b.Run(format, func(b *testing.B) {
			for b.Loop() {
				build(b, text)
			}
		})
	}
}

func BenchmarkSmallChange(b *testing.B) {
	current := largeState(b, 10_000)
	for _, change := range smallChanges {
		b.Run(change.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				changeAndReport(b, current, change.take)
			}
		})
	}
}
