package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/catalog"
)

// large returns a catalog of 100 teams, and 10,000 Dags that each have a schedule.
func large() string {
	section := func(key string, count int, entry string) string {
		entries := make([]string, count)
		for i := range entries {
			entries[i] = fmt.Sprintf(entry, i, i%100)
		}
		return fmt.Sprintf("%q: [\n%s]", key, strings.Join(entries, ",\n"))
	}
	return "{" + strings.Join([]string{
		section("teams", 100, `{"name": "team_%d", "max_slots": %d}`),
		section("bundles", 100, `{"name": "bundle_%d", "team_name": "team_%d"}`),
		section("dags", 10_000, `{"dag_id": "dag_%[1]d", "bundle_name": "bundle_%[2]d", "tags": ["a", "b"], `+
			`"schedule": [{"name": "asset_%[1]d", "uri": "s3://bucket/%[1]d", "allow_producer_teams": ["team_%[2]d"]}]}`),
	}, ",\n") + "}"
}

func BenchmarkParseAndApply(b *testing.B) {
	for format, text := range map[string]string{"JSON": large(), "YAML": "---\n" + large()} {
		b.Run(format, func(b *testing.B) {
			for b.Loop() {
				build(b, text)
			}
		})
	}
}

func BenchmarkPauseDag(b *testing.B) {
	current := build(b, large())
	for b.Loop() {
		next, err := catalog.PauseDag(current, "dag_1", true)
		if err != nil || len(catalog.Diff(current, next)) != 1 {
			b.Fatal("want one change, got error ", err)
		}
	}
}
