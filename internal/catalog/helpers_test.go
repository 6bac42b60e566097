package catalog_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/catalog"
)

// example is the catalog that the documentation shows.
const example = `
teams:
  - {name: team_a, weight: 2, max_slots: 100}     # weight 1 and no cap by default
  - {name: team_b}
bundles:                                           # also read from [dag_processor] dag_bundle_config_list
  - {name: team_a_dags, team_name: team_a}
  - {name: team_b_dags, team_name: team_b}
  - {name: shared_dags}
pools:
  - {name: warehouse, slots: 8, team_name: team_a}
dags:
  - {dag_id: etl, bundle_name: team_a_dags, tags: ["team:analytics"]}
  - dag_id: report
    bundle_name: team_b_dags
    is_paused: false
    schedule:                                      # an asset, a list (all of them), or nested {all: […]} / {any: […]}
      - {name: shared_data, uri: "s3://bucket/shared/data.csv", allow_producer_teams: [team_a]}
`

// step is any way to change a catalog.
type step func(catalog.State) (catalog.State, error)

func applying(text string, options catalog.Options) step {
	return func(current catalog.State) (catalog.State, error) {
		file, err := catalog.Parse([]byte(text))
		if err != nil {
			return catalog.State{}, err
		}
		return file.Apply(current, options)
	}
}

// build applies each file in turn to a new installation.
func build(t testing.TB, files ...string) catalog.State {
	t.Helper()
	current := catalog.Empty()
	for _, text := range files {
		var err error
		if current, err = applying(text, catalog.Options{})(current); err != nil {
			t.Fatalf("apply: %v", err)
		}
	}
	return current
}

// run takes a step, and fails the test if that modified its input.
func run(t *testing.T, current catalog.State, take step) (catalog.State, error) {
	t.Helper()
	before := encode(t, current)
	next, err := take(current)
	if after := encode(t, current); after != before {
		t.Errorf("the input was modified\nfrom %s\n  to %s", before, after)
	}
	return next, err
}

// outcome is what a step should give: either changes, or an error.
type outcome struct {
	changes []string
	class   error
	message string
}

func changes(lines ...string) outcome { return outcome{changes: lines} }

func refused(class error, lines ...string) outcome {
	return outcome{class: class, message: strings.Join(lines, "\n")}
}

func (want outcome) check(t *testing.T, current catalog.State, take step) {
	t.Helper()
	next, err := run(t, current, take)
	if want.class != nil {
		wantError(t, err, want.class, want.message)
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, change := range catalog.Diff(current, next) {
		got = append(got, change.String())
	}
	wantEqual(t, got, want.changes)
	if len(want.changes) == 0 {
		wantEqual(t, next, current)
	}
}

func wantError(t *testing.T, err, class error, message string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want:\n%s", message)
	}
	if err.Error() != message {
		t.Errorf("error:\n%v\nwant:\n%s", err, message)
	}
	wantEqual(t, classesOf(err), []string{class.Error()})
}

func classesOf(err error) (classes []string) {
	for _, class := range []error{catalog.ErrInvalid, catalog.ErrNotFound, catalog.ErrConflict} {
		if errors.Is(err, class) {
			classes = append(classes, class.Error())
		}
	}
	return classes
}

func wantEqual[V any](t *testing.T, got, want V) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %s\nwant %s", encode(t, got), encode(t, want))
	}
}

func encode(t *testing.T, value any) string {
	t.Helper()
	data, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
