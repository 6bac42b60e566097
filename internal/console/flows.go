package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
)

// flow is an asset, with those who produce it and those who are scheduled on it.
type flow struct {
	events.Asset
	producers []party
	consumers []*consumer
	blocks    []block
}

// party is a producer or a consumer. With no Dag it is a user of the API, or
// somebody whom the visitor may not know of.
type party struct {
	DagID string
	API   bool
	// Teams has commas between those of a user, and is empty for global.
	Teams string
}

// Name is what to call the party.
func (p party) Name() string {
	if p.API {
		return "A user of the API"
	}
	return cmp.Or(p.DagID, "Another team's")
}

// Owner says whose the party is.
func (p party) Owner() string {
	if p == (party{}) {
		return "not shared with you"
	}
	return cmp.Or(p.Teams, "global")
}

// consumer has what was decided for a Dag on the latest event of each producer.
type consumer struct {
	party
	allowed, blocked events.Reason
}

// block is an edge along which the latest event did not pass.
type block struct {
	Producer, Consumer party
	Asset              events.Asset
	Reason             events.Reason
	At                 time.Time
}

// traceFlows joins the Dags that assets start with events, the newest first. The
// flows are sorted by name.
func traceFlows(dags []api.OwnedDag, recent []api.AssetEvent) []*flow {
	recent = where(recent, func(event api.AssetEvent) bool { return event.Reason == "" })
	// A schedule may give the URI alone of an asset that others name.
	nameOf := map[string]string{}
	learn := func(asset events.Asset) {
		if asset.Name != "" && asset.URI != "" {
			nameOf[asset.URI] = asset.Name
		}
	}
	for _, event := range recent {
		learn(event.Asset)
	}
	for _, dag := range dags {
		for scheduled := range dag.Schedule.Assets() {
			learn(scheduled.Asset)
		}
	}
	flows := map[string]*flow{}
	flowOf := func(asset events.Asset) *flow {
		asset.Name = cmp.Or(asset.Name, nameOf[asset.URI])
		f := cmp.Or(flows[asset.String()], &flow{Asset: asset})
		f.URI, flows[asset.String()] = cmp.Or(f.URI, asset.URI), f
		return f
	}

	for _, dag := range dags {
		for scheduled := range dag.Schedule.Assets() {
			if f := flowOf(scheduled.Asset); f.consumer(dag.ID) == nil {
				f.consumers = append(f.consumers, &consumer{party: party{DagID: dag.ID, Teams: string(dag.Team)}})
			}
		}
	}
	for _, event := range recent {
		flowOf(event.Asset).note(event)
	}
	for _, f := range flows {
		// By name, or the graph would shuffle with each event.
		slices.SortFunc(f.producers, func(a, b party) int { return cmp.Or(cmp.Compare(a.Teams, b.Teams), cmp.Compare(a.Name(), b.Name())) })
	}
	return slices.SortedFunc(maps.Values(flows), func(a, b *flow) int { return cmp.Compare(a.String(), b.String()) })
}

func (f *flow) consumer(dagID string) *consumer {
	if at := slices.IndexFunc(f.consumers, func(c *consumer) bool { return c.DagID == dagID }); at >= 0 {
		return f.consumers[at]
	}
	return nil
}

// note records an event, unless its producer has sent a later one.
func (f *flow) note(event api.AssetEvent) {
	producer := producerOf(event)
	if slices.Contains(f.producers, producer) {
		return
	}
	f.producers = append(f.producers, producer)
	for _, decision := range event.Consumers {
		switch c := f.consumer(decision.DagID); {
		case c == nil: // It has since left the asset.
		case decision.Allowed:
			c.allowed = cmp.Or(c.allowed, decision.Reason)
		default:
			c.blocked = cmp.Or(c.blocked, decision.Reason)
			f.blocks = append(f.blocks, block{producer, c.party, f.Asset, decision.Reason, event.ReceivedAt})
		}
	}
}

func producerOf(event api.AssetEvent) party {
	if !event.Producer.API {
		return party{DagID: event.Producer.DagID, Teams: string(event.Team)}
	}
	var teams []string
	for _, team := range event.Producer.Teams {
		teams = append(teams, string(team))
	}
	return party{API: true, Teams: strings.Join(teams, ", ")}
}

func (f *flow) touches(team events.Team) bool {
	isOf := func(p party) bool {
		return p != party{} && slices.Contains(strings.Split(p.Teams, ", "), string(team))
	}
	return slices.ContainsFunc(f.producers, isOf) || slices.ContainsFunc(f.consumers, func(c *consumer) bool { return isOf(c.party) })
}
