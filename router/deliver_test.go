package router

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

// delivery is one producer and one consumer, as the recorded answers describe them.
type delivery struct {
	API                  bool          `json:"api"`
	Producers            []events.Team `json:"producer_teams"`
	Consumer             events.Team   `json:"consumer_team"`
	OptIn                []events.Team `json:"allow_producer_teams"`
	AllowGlobalProducers *bool         `json:"allow_global_producers"`
	ConsumerTeams        []events.Team `json:"consumer_teams"`
	AllowGlobalConsumers *bool         `json:"allow_global_consumers"`
	Allowed              bool          `json:"allowed"`

	paused, multiTeamOff bool
}

func (d delivery) decide(t *testing.T) events.Decision {
	t.Helper()
	event := events.AssetEvent{
		ID: "e", Asset: events.Asset{Name: "x"}, Producer: events.Producer{API: true, Teams: d.Producers},
		AccessControl: events.AccessControl{ConsumerTeams: d.ConsumerTeams, AllowGlobal: d.AllowGlobalConsumers},
	}
	producing := Bundle{Name: "producing"}
	if !d.API {
		// A Dag's claim to teams must count for nothing.
		event.Producer = events.Producer{DagID: "producer", Teams: []events.Team{"team_b"}}
		if len(d.Producers) > 0 {
			producing.Team = d.Producers[0]
		}
	}
	snapshot := NewSnapshot(Catalog{
		Bundles: []Bundle{producing, {Name: "consuming", Team: d.Consumer}},
		Dags: []Dag{{ID: "producer", Bundle: "producing"}, {
			ID: "consumer", Bundle: "consuming", IsPaused: d.paused,
			Schedule: &Condition{Asset: event.Asset, AllowProducerTeams: d.OptIn, AllowGlobal: d.AllowGlobalProducers},
		}},
	}, Deployment{MultiTeam: !d.multiTeamOff})
	object, err := json.Marshal(event)
	if err != nil {
		t.Fatal(err)
	}
	routed := snapshot.ReadAssetEvent(object)
	if len(routed.Consumers) != 1 {
		t.Fatalf("got %+v", routed)
	}
	return routed.Consumers[0]
}

func TestFilterAgreesWithAirflow(t *testing.T) {
	recorded, err := os.ReadFile("testdata/asset-filter.jsonl")
	if err != nil || len(recorded) == 0 {
		t.Fatal("no recorded answers: ", err)
	}
	for line := range bytes.Lines(recorded) {
		var d delivery
		if err := json.Unmarshal(line, &d); err != nil {
			t.Fatal(err)
		}
		if got := d.decide(t); got.Allowed != d.Allowed {
			t.Errorf("got %+v for %s", got, line)
		}
	}
}

func TestFilterGivesTheFirstReasonThatFits(t *testing.T) {
	a, b, none, no := []events.Team{"team_a"}, []events.Team{"team_b"}, []events.Team{}, new(false)
	for name, c := range map[string]struct {
		delivery
		reason events.Reason
	}{
		// The rows of the table in Airflow's manual.
		"Dag, same team":           {delivery{Producers: a, Consumer: "team_a", Allowed: true}, events.SameTeam},
		"Dag, another team":        {delivery{Producers: a, Consumer: "team_b"}, events.NotOptedIn},
		"Dag, opted in":            {delivery{Producers: a, Consumer: "team_b", OptIn: a, Allowed: true}, events.OptedIn},
		"global Dag":               {delivery{Consumer: "team_b", Allowed: true}, events.GlobalProducer},
		"Dag, global consumer":     {delivery{Producers: a, Allowed: true}, events.GlobalConsumer},
		"both global":              {delivery{Allowed: true}, events.GlobalConsumer},
		"API, same team":           {delivery{API: true, Producers: a, Consumer: "team_a", Allowed: true}, events.SameTeam},
		"API, opted in":            {delivery{API: true, Producers: a, Consumer: "team_b", OptIn: a, Allowed: true}, events.OptedIn},
		"API, global consumer":     {delivery{API: true, Producers: a, Allowed: true}, events.GlobalConsumer},
		"teamless API":             {delivery{API: true, Consumer: "team_b", OptIn: a}, events.TeamlessAPI},
		"teamless API, and global": {delivery{API: true, Allowed: true}, events.GlobalConsumer},
		"multi-team off":           {delivery{Producers: a, Consumer: "team_b", multiTeamOff: true, Allowed: true}, events.MultiTeamOff},

		"paused":                      {delivery{paused: true, multiTeamOff: true}, events.DagPaused},
		"global consumers refused":    {delivery{Producers: a, AllowGlobalConsumers: no}, events.ConsumerNotAllowed},
		"global producers refused":    {delivery{Consumer: "team_b", AllowGlobalProducers: no, ConsumerTeams: none}, events.GlobalRefused},
		"no other team admitted":      {delivery{Producers: a, Consumer: "team_b", OptIn: a, ConsumerTeams: none}, events.ConsumerNotAllowed},
		"own team needs no admitting": {delivery{Producers: a, Consumer: "team_a", ConsumerTeams: b, Allowed: true}, events.SameTeam},
		"admitted, not opted in":      {delivery{Producers: a, Consumer: "team_b", ConsumerTeams: b}, events.NotOptedIn},
	} {
		if got := c.decide(t); got.Allowed != c.Allowed || got.Reason != c.reason {
			t.Errorf("%s: got %+v, want %s", name, got, c.reason)
		}
	}
}
