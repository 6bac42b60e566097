package executors_test

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

func TestAgreesWithAirflow(t *testing.T) {
	data, err := os.ReadFile("testdata/executors.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var recorded struct {
			Executor string
			Valid    bool
			Lookups  [][4]string
		}
		if err := json.Unmarshal(line, &recorded); err != nil {
			t.Fatal(err)
		}
		t.Run(recorded.Executor, func(t *testing.T) {
			list, err := executors.Parse(recorded.Executor)
			if (err == nil) != recorded.Valid {
				t.Fatalf("Parse: %v, but Airflow says valid = %t", err, recorded.Valid)
			}
			for _, lookup := range recorded.Lookups {
				team, name, modulePath, owner := events.Team(lookup[0]), lookup[1], lookup[2], events.Team(lookup[3])
				got, found := list.Lookup(team, name)
				if found != (modulePath != "") || got.ModulePath != modulePath || got.Team != owner {
					t.Errorf("Lookup(%q, %q) = %v, %t; want %q of %q", team, name, got, found, modulePath, owner)
				}
			}
		})
	}
}
