package store

import (
	"context"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// EventFilter selects asset events. Empty fields select all.
type EventFilter struct {
	Page
	// Asset is a name or a normalised URI.
	Asset      string
	Source, ID string
}

// EventState is an asset event and what came of it.
type EventState struct {
	Seq int64
	events.RunEvent
	// Team is the producing Dag's.
	Team       events.Team
	Resolved   bool
	Consumers  []events.Decision
	ReceivedAt time.Time
	// Reason is empty unless the event was rejected.
	Reason  events.Reason
	Message string
}

// Events lists asset events.
func (s *Store) Events(ctx context.Context, filter EventFilter) (list []EventState, err error) {
	var where conditions
	if filter.Asset != "" {
		where.add("? in (asset_name, asset_uri)", filter.Asset)
	}
	if filter.Source != "" {
		where.add("source = ? and reason = '' and not retired", filter.Source)
	}
	where.equal("id", filter.ID)
	query := `select seq, id, asset_name, asset_uri, producer, extra, team, resolved, consumers, received_at, reason, message
		from asset_event` + where.page("seq", filter.Page)

	err = s.read(ctx, func(tx *session) error {
		list, err = fetch(ctx, tx, func(e *EventState) []any {
			return []any{
				&e.Seq, &e.ID, &e.Asset.Name, &e.Asset.URI, &e.Producer, (*[]byte)(&e.Extra),
				text(&e.Team), &e.Resolved, &e.Consumers, &e.ReceivedAt, text(&e.Reason), &e.Message,
			}
		}, query, where.args...)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("list asset events: %w", err)
	}
	return list, nil
}
