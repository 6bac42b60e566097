package router

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

func routingSnapshot() *Snapshot {
	return NewSnapshot(Catalog{
		Teams:   []Team{{Name: "team_a", MaxSlots: new(4)}, {Name: "team_b"}},
		Bundles: []Bundle{{Name: "a", Team: "team_a"}, {Name: "b", Team: "team_b"}, {Name: "shared"}},
		Pools: []Pool{
			{Name: DefaultPool, Slots: 8}, {Name: "default_pool_team_a", Slots: 8, Team: "team_a"},
			{Name: "warehouse", Slots: 2, Team: "team_b"},
		},
		Dags: []Dag{{ID: "cleanup", Bundle: "shared"}, {ID: "etl", Bundle: "a"}, {ID: "report", Bundle: "b"}},
	}, Deployment{MultiTeam: true, Executors: executors.List{
		{ModulePath: executors.LocalExecutor}, {Team: "team_a", Alias: "own", ModulePath: "a.Own"},
	}})
}

func drawCondition(t *rapid.T, depth int) Condition {
	switch shape := rapid.IntRange(0, 5).Draw(t, "shape"); {
	case depth > 0 && shape == 4:
		return Condition{All: []Condition{drawCondition(t, depth-1), drawCondition(t, depth-1)}}
	case depth > 0 && shape == 5:
		return Condition{Any: []Condition{drawCondition(t, depth-1), drawCondition(t, depth-1)}}
	}
	return Condition{Asset: events.Asset{
		Name: rapid.SampledFrom([]string{"", "x", "y", "z"}).Draw(t, "name"),
		URI:  rapid.SampledFrom([]string{"", "s3://x", "s3://y"}).Draw(t, "uri"),
	}}
}

func drawDag(t *rapid.T) Dag {
	dag := Dag{
		ID:     fmt.Sprint("dag_", rapid.IntRange(0, 30).Draw(t, "id")),
		Bundle: rapid.SampledFrom([]string{"a", "b", "c"}).Draw(t, "bundle"),
	}
	if rapid.Bool().Draw(t, "scheduled") {
		dag.Schedule = new(drawCondition(t, 1))
	}
	return dag
}

// drawChange changes one list or setting. It may leave Dags out of order, or repeat an id.
func drawChange(t *rapid.T, catalog *Catalog, deployment *Deployment) {
	team := rapid.SampledFrom([]events.Team{"", "team_a", "team_b"}).Draw(t, "team")
	dags, at := slices.Clone(catalog.Dags), rapid.IntRange(0, max(0, len(catalog.Dags)-1)).Draw(t, "at")
	switch change := rapid.IntRange(0, 10).Draw(t, "change"); {
	case change == 0 || len(dags) == 0:
		catalog.Dags = slices.Insert(dags, at, drawDag(t))
	case change == 1:
		catalog.Dags = slices.Delete(dags, at, at+1)
	case change == 2:
		dags[at].IsPaused, catalog.Dags = !dags[at].IsPaused, dags
	case change == 3:
		dags[at].Schedule, catalog.Dags = drawDag(t).Schedule, dags
	case change == 4:
		dags[at].Bundle, catalog.Dags = drawDag(t).Bundle, dags
	case change == 5:
		slices.SortFunc(dags, func(a, b Dag) int { return strings.Compare(a.ID, b.ID) })
		catalog.Dags = slices.CompactFunc(dags, func(a, b Dag) bool { return a.ID == b.ID })
	case change == 6:
		catalog.Bundles = []Bundle{{Name: "a", Team: "team_a"}, {Name: drawDag(t).Bundle, Team: team}}
	case change == 7:
		catalog.Teams, catalog.Pools = []Team{{Name: team}}, catalog.Pools[:1]
	case change == 8:
		catalog.Pools = []Pool{{Name: "p", Team: team}, {Name: "q"}}
	case change == 9:
		deployment.MultiTeam = !deployment.MultiTeam
	default:
		deployment.Executors = executors.List{{Team: team, ModulePath: executors.LocalExecutor}}
	}
}

// equalSnapshots is [reflect.DeepEqual], but takes a nil index for an empty one.
func equalSnapshots(a, b Snapshot) bool {
	for _, s := range []*Snapshot{&a, &b} {
		if len(s.dags) == 0 {
			s.dags, s.assets = nil, assetIndex{}
		}
	}
	return reflect.DeepEqual(a, b)
}

func TestWithAgreesWithNewSnapshot(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		snapshot := routingSnapshot()
		catalog, deployment := snapshot.Catalog(), snapshot.Deployment()
		for range 30 {
			old := NewSnapshot(catalog, deployment)
			for range rapid.IntRange(1, 3).Draw(t, "changes") {
				drawChange(t, &catalog, &deployment)
			}
			next := snapshot.With(catalog, deployment)
			if want := NewSnapshot(catalog, deployment); !equalSnapshots(*next, *want) {
				t.Fatalf("\n got %+v\nwant %+v", next, want)
			}
			if !equalSnapshots(*snapshot, *old) {
				t.Fatal("With changed its receiver")
			}
			snapshot = next
		}
	})
}

// scheduledDags returns a snapshot of 200 teams, and of Dags that each have an asset.
func scheduledDags(count int) *Snapshot {
	var catalog Catalog
	for i := range 200 {
		team := events.Team(fmt.Sprintf("team_%03d", i))
		catalog.Teams = append(catalog.Teams, Team{Name: team, Weight: 1})
		catalog.Bundles = append(catalog.Bundles, Bundle{Name: string(team), Team: team})
	}
	for i := range count {
		id := fmt.Sprintf("dag_%05d", i)
		catalog.Dags = append(catalog.Dags, Dag{
			ID: id, Bundle: catalog.Bundles[i%200].Name, Tags: []string{"a", "b"},
			Schedule: &Condition{Asset: events.Asset{Name: id, URI: "s3://bucket/" + id}},
		})
	}
	return NewSnapshot(catalog, Deployment{MultiTeam: true})
}

var smallChanges = map[string]func(Catalog) Catalog{
	"set a pool": func(c Catalog) Catalog {
		c.Pools = []Pool{{Name: "p"}}
		return c
	},
	"pause a Dag": func(c Catalog) Catalog {
		c.Dags = slices.Clone(c.Dags)
		c.Dags[1].IsPaused = true
		return c
	},
	"add a Dag with an asset": func(c Catalog) Catalog {
		schedule := &Condition{Asset: events.Asset{Name: "a", URI: "s3://a"}}
		c.Dags = slices.Concat([]Dag{{ID: "a", Schedule: schedule}}, c.Dags)
		return c
	},
}

func TestWithDoesNotAllocateForEachDag(t *testing.T) {
	snapshot := scheduledDags(4000)
	for name, change := range smallChanges {
		catalog := change(snapshot.Catalog())
		// A copy of a map allocates once or twice for each thousand entries.
		if count := testing.AllocsPerRun(3, func() { snapshot.With(catalog, snapshot.Deployment()) }); count > 150 {
			t.Errorf("%s: %v allocations", name, count)
		}
	}
}

func TestDagEqualReadsEveryField(t *testing.T) {
	variants := func() map[string]Dag {
		return map[string]Dag{
			"zero": {}, "ID": {ID: "x"}, "Bundle": {Bundle: "x"}, "Tags": {Tags: []string{"x"}},
			"IsPaused": {IsPaused: true}, "Schedule": {Schedule: &Condition{}},
			"Asset":              {Schedule: &Condition{Asset: events.Asset{URI: "x"}}},
			"AllowProducerTeams": {Schedule: &Condition{AllowProducerTeams: []events.Team{"x"}}},
			"AllowGlobal":        {Schedule: &Condition{AllowGlobal: new(false)}},
			"AllowGlobal true":   {Schedule: &Condition{AllowGlobal: new(true)}},
			"All":                {Schedule: &Condition{All: []Condition{{}}}},
			"Any":                {Schedule: &Condition{Any: []Condition{{}}}},
			"Any inside":         {Schedule: &Condition{Any: []Condition{{AllowGlobal: new(false)}}}},
		}
	}
	for _, of := range []reflect.Type{reflect.TypeFor[Dag](), reflect.TypeFor[Condition]()} {
		for field := range of.Fields() {
			if _, found := variants()[field.Name]; !found {
				t.Errorf("add %s.%s to Dag.Equal and to this test", of.Name(), field.Name)
			}
		}
	}
	for name, a := range variants() {
		for other, b := range variants() {
			if a.Equal(b) != (name == other) {
				t.Errorf("%s equals %s: %t", name, other, a.Equal(b))
			}
		}
	}
}

func BenchmarkSnapshot(b *testing.B) {
	snapshot := scheduledDags(10_000)
	b.Run("new", func(b *testing.B) {
		for b.Loop() {
			NewSnapshot(snapshot.Catalog(), snapshot.Deployment())
		}
	})
	for _, name := range slices.Sorted(maps.Keys(smallChanges)) {
		b.Run(name, func(b *testing.B) {
			catalog := smallChanges[name](snapshot.Catalog())
			for b.Loop() {
				snapshot.With(catalog, snapshot.Deployment())
			}
		})
	}
}
