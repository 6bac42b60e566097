package api

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"slices"
	"strings"
	"time"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// NewAssetEvent is an event that the caller produces. As on NATS, unknown fields
// are ignored, and so is any claim about who the producer is.
type NewAssetEvent struct {
	_             struct{}              `additionalProperties:"true"`
	ID            string                `json:"id,omitempty" doc:"Random by default. The same id again from the same caller is the same event."`
	Asset         events.Asset          `json:"asset"`
	AccessControl *events.AccessControl `json:"access_control,omitempty"`
	Extra         json.RawMessage       `json:"extra,omitempty"`
}

// AssetEvent is an event and what came of it. Someone who can read only
// consumers that it did not reach sees the asset, the time and those decisions.
type AssetEvent struct {
	events.RunEvent
	Team       events.Team       `json:"team" doc:"The producing Dag's."`
	State      string            `json:"state" enum:"accepted,rejected"`
	Reason     events.Reason     `json:"reason"`
	Message    string            `json:"message"`
	Consumers  []events.Decision `json:"consumers" nullable:"false"`
	ReceivedAt time.Time         `json:"received_at"`
}

type listEventsInput struct {
	Asset string `query:"asset" doc:"A name or a URI."`
	Paging
}

var readDags = access.Dags.Can(access.Read)

func (s *server) assetRoutes() {
	register(s, route{
		id: "emit-asset-event", pattern: "POST /assets/events", summary: "Send an asset event, as the caller and its teams",
		needs: anyOf(access.Assets.Can(access.Create)),
	}, s.emit)

	register(s, route{
		id: "list-asset-events", pattern: "GET /assets/events", summary: "List asset events, the newest first",
		needs: anyOf(access.Assets.Can(access.Read)),
	}, func(ctx context.Context, c *call, input *listEventsInput) (List[AssetEvent], error) {
		filter := store.EventFilter{Page: input.page(), Within: c.Reach(readDags), Asset: input.Asset}
		if asset, err := (events.Asset{URI: input.Asset}).Normalize(); err == nil && strings.Contains(input.Asset, "://") {
			filter.Asset = asset.URI
		}
		rows, err := s.Store.Events(ctx, filter)
		return pageOf(input.Paging, rows, func(row store.EventState) (AssetEvent, int64) {
			return c.showEvent(row, c.readsProducer(row)), row.Seq
		}), err
	})
}

func (s *server) emit(ctx context.Context, c *call, input *body[NewAssetEvent]) (AssetEvent, error) {
	event := events.AssetEvent{
		ID: cmp.Or(input.Body.ID, rand.Text()), Asset: input.Body.Asset, Extra: input.Body.Extra,
		Producer:      events.Producer{API: true, Teams: c.Teams},
		AccessControl: *cmp.Or(input.Body.AccessControl, &events.AccessControl{}),
	}
	object, err := jsonv2.Marshal(event, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true), jsontext.PreserveRawStrings(true))
	if err != nil {
		return AssetEvent{}, invalid("extra is not JSON")
	}
	// The caller is here to be told, so a bad event need not go in the ledger.
	routed := c.catalog.ReadAssetEvent(object)
	if routed.Rejection != nil {
		return AssetEvent{}, invalid("%v", routed.Rejection)
	}
	caller := c.String()
	if err := s.Ledger.Emit(ctx, &ledger.SentEvent{Object: object, Caller: caller}); err != nil {
		return AssetEvent{}, err
	}
	rows, err := s.Store.Events(ctx, store.EventFilter{Page: store.Page{Limit: 1}, Within: access.Reach{All: true}, Source: routed.Source(caller), ID: event.ID})
	if err != nil {
		return AssetEvent{}, err
	}
	if len(rows) == 0 {
		return AssetEvent{}, conflict("the catalog changed meanwhile, and the event was rejected: send it again to see why")
	}
	var team events.Team
	if len(c.Teams) == 1 {
		team = c.Teams[0]
	}
	return c.showEvent(rows[0], true), s.Store.Audit(context.WithoutCancel(ctx), c.entry("asset "+routed.Asset.String(), team, "event "+event.ID))
}

// readsProducer agrees with the filter in [store.Store.Events].
func (c *call) readsProducer(row store.EventState) bool {
	if !row.Producer.API {
		target := access.Target{Team: row.Team, DagID: row.Producer.DagID, Unowned: !row.Resolved}
		if row.Retired {
			target.DagID = ""
		}
		return c.May(readDags, target)
	}
	teams := row.Producer.Teams
	if len(teams) == 0 {
		teams = []events.Team{""}
	}
	return slices.ContainsFunc(teams, func(team events.Team) bool { return c.May(readDags, access.Target{Team: team}) })
}

func (c *call) showEvent(row store.EventState, whole bool) AssetEvent {
	event := AssetEvent{RunEvent: events.RunEvent{Asset: row.Asset}, State: "accepted", Consumers: []events.Decision{}, ReceivedAt: row.ReceivedAt}
	for _, consumer := range row.Consumers {
		if c.May(readDags, access.Target{Team: consumer.Team, DagID: consumer.DagID}) {
			event.Consumers = append(event.Consumers, consumer)
			whole = whole || consumer.Allowed
		}
	}
	if whole {
		event.RunEvent, event.Team, event.Reason, event.Message = row.RunEvent, row.Team, row.Reason, row.Message
	}
	if row.Reason != "" {
		event.State = string(events.Rejected)
	}
	return event
}
