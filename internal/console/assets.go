package console

import (
	"slices"
	"strconv"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
)

const (
	// eventsForTheGraph is how far back the graph looks. The catalog knows who
	// consumes an asset, but only events tell who produces it.
	eventsForTheGraph = 1000
	assetsOnAPage     = 10
)

type assetsView struct {
	Flows  paged[*flow]
	Graph  graph
	Blocks paged[block]
	Events []api.AssetEvent
	Teams  []events.Team
	// Any says that there are assets, whatever the filters select.
	Any bool
}

func loadAssets(v *visit) any {
	only, team := v.Query("asset"), v.Query("team_name")
	recent := list[api.AssetEvent](v, "/assets/events", "asset", only, "limit", strconv.Itoa(eventsForTheGraph))
	var consumers []api.OwnedDag
	if v.May.ReadDags {
		consumers = list[api.OwnedDag](v, "/dags", "has_asset_schedule", "true")
	}
	flows := traceFlows(consumers, recent)
	view := assetsView{Teams: teamNames(v), Any: len(flows) > 0}

	flows = where(matching(v, flows, func(f *flow) string { return f.Name + " " + f.URI }), func(f *flow) bool {
		return (only == "" || only == f.Name || only == f.URI) &&
			(team == "" || f.touches(events.TeamOfToken(team))) &&
			(v.Query("blocked") == "" || len(f.blocks) > 0)
	})
	view.Flows = paginate(v, "page", assetsOnAPage, flows)
	mostDags := 6
	if only != "" {
		mostDags = 200
	}
	view.Graph = drawGraph(view.Flows.Items, mostDags)
	linkDags(v, view.Graph.Nodes)

	var blocks []block
	for _, f := range view.Flows.Items {
		blocks = append(blocks, f.blocks...)
	}
	view.Blocks = paginate(v, "blocks", rowsInACard, blocks)
	view.Events = where(recent, func(event api.AssetEvent) bool {
		return slices.ContainsFunc(view.Flows.Items, func(f *flow) bool { return f.String() == event.Asset.String() })
	})
	view.Events = view.Events[:min(len(view.Events), rowsInACard)]
	return view
}

// linkDags links the Dags that the visitor may open. An event names its producer
// to those whom it reached, who may know nothing else of that Dag.
func linkDags(v *visit, nodes []node) {
	readable := make([]bool, len(nodes))
	var questions []question
	for i, n := range nodes {
		if n.Kind == "dag" {
			questions = append(questions, onDag(&readable[i], access.Dags.Can(access.Read), n.Name))
		}
	}
	v.ask(questions...)
	for i := range nodes {
		if readable[i] {
			nodes[i].URL = pathOf("/dags", nodes[i].Name)
		}
	}
}
