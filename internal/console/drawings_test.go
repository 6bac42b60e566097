package console

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/router"
)

func TestAChartBreaksWhereNothingWasSampled(t *testing.T) {
	history := api.UsageHistory{PeriodSeconds: 60, Periods: []*api.Load{{SlotsHeld: 5, FairShare: 7}, nil, {}, nil}}
	slots := drawCharts(history, api.Load{SlotsHeld: 1, FairShare: 2.5}, true)[0]
	for name, pair := range map[string][2]string{
		"line":   {slots.Line, "M0 50L0.5 50H1M2 100L2.5 100L3.5 90L4.5 90H5"},
		"area":   {slots.Area, "M0 50L0.5 50H1V100H0ZM2 100L2.5 100L3.5 90L4.5 90H5V100H2Z"},
		"guide":  {slots.Guide, "M0 30L0.5 30H1M2 100L2.5 100L3.5 75L4.5 75H5"},
		"labels": {fmt.Sprint([]string{slots.Top, slots.From, slots.Now, slots.Remark}), "[10 4m ago 1 fair share 2.5]"},
		"tip":    {slots.Tips[1], "0001-01-01 00:01:00 UTC\nNo replica was running"},
	} {
		if pair[0] != pair[1] {
			t.Errorf("the %s is %q, want %q", name, pair[0], pair[1])
		}
	}
}

func TestFormats(t *testing.T) {
	for _, pair := range [][2]string{
		{number(0.25), "0.3"}, {number(int64(1234567)), "1,234,567"}, {number(999.6), "1,000"}, {plural(1, "task"), "1 task"},
		{span(0), "0s"}, {span(40 * time.Millisecond), "40ms"}, {span(time.Hour + 59*time.Second), "1h"}, {span(50 * time.Hour), "2d 2h"},
		{percent(0, 0), "0.0%"}, {percent(9, 4), "100.0%"}, {clip(3, "éééé"), "éé…"},
		{sentence("pool is full"), "Pool is full."}, {sentence("run_id is long"), "run_id is long."}, {sentence(""), ""},
	} {
		if pair[0] != pair[1] {
			t.Errorf("got %q, want %q", pair[0], pair[1])
		}
	}
}

func scheduledOn(asset events.Asset, dagID string) api.OwnedDag {
	return api.OwnedDag{Dag: router.Dag{ID: dagID, Schedule: &router.Condition{Asset: asset}}, Team: "team_b"}
}

func produced(asset events.Asset, dagID string, decisions ...events.Decision) api.AssetEvent {
	return api.AssetEvent{RunEvent: events.RunEvent{Asset: asset, Producer: events.Producer{DagID: dagID}}, Team: "team_a", Consumers: decisions}
}

func TestAnEdgeShowsTheLatestEventOfEachProducer(t *testing.T) {
	orders := events.Asset{Name: "orders", URI: "s3://lake/orders"}
	reached := func(dagID string) events.Decision {
		return events.Decision{DagID: dagID, Allowed: true, Reason: events.OptedIn}
	}
	blocked := func(dagID string) events.Decision { return events.Decision{DagID: dagID, Reason: events.NotOptedIn} }
	flows := traceFlows(
		[]api.OwnedDag{scheduledOn(events.Asset{URI: orders.URI}, "mended"), scheduledOn(orders, "mixed"), scheduledOn(orders, "new")},
		[]api.AssetEvent{
			produced(orders, "etl", reached("mended"), reached("mixed"), blocked("gone")),
			produced(orders, "backfill", blocked("mixed")),
			produced(orders, "etl", blocked("mended")),
		})
	if len(flows) != 1 || len(flows[0].blocks) != 1 || flows[0].blocks[0].Producer.DagID != "backfill" {
		t.Fatalf("got %d flows, the first %+v", len(flows), flows[0])
	}
	var got []string
	for _, e := range drawGraph(flows, 9).Edges {
		got = append(got, e.Kind+" "+e.Label)
	}
	if want := []string{"allowed ", "allowed ", "allowed ", "blocked not_opted_in", "undecided "}; !slices.Equal(got, want) {
		t.Errorf("the edges are %q, want %q", got, want)
	}

	got = nil
	for _, n := range drawGraph(flows, 1).Nodes {
		got = append(got, n.Name)
	}
	if want := []string{"backfill", "and 1 more", "orders", "mixed", "and 2 more"}; !slices.Equal(got, want) {
		t.Errorf("with room for one Dag a side the nodes are %q, want %q", got, want)
	}
}

func TestARouteEndsWhereItsTaskWasRejected(t *testing.T) {
	for _, c := range []struct {
		state  events.State
		reason events.Reason
		want   string
	}{
		{events.Running, "", "ooooo"}, {events.Failed, events.WorkerLost, "ooooo"},
		{events.Waiting, events.TeamPaused, "ooXoo"}, {events.Waiting, events.NoWorker, "ooooX"},
		{events.Rejected, events.UnknownDag, "X----"}, {events.Rejected, events.PoolForbidden, "oooX-"}, {events.Rejected, events.Malformed, "o----"},
	} {
		var got string
		for _, s := range drawRoute(api.Task{Outcome: events.Outcome{State: c.state, Reason: c.reason}}, api.OwnedDag{}, false) {
			switch {
			case s.Unreached:
				got += "-"
			case s.Reason != "":
				got += "X"
			default:
				got += "o"
			}
		}
		if got != c.want {
			t.Errorf("%s as %q: got %s, want %s", c.state, c.reason, got, c.want)
		}
	}
}
