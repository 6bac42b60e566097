package store

import (
	"context"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// EventFilter selects asset events. Empty fields select all.
type EventFilter struct {
	Page
	// Within confines the list to events whose producer or any consumer is in reach.
	Within access.Reach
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
	Retired    bool
	Consumers  []events.Decision
	ReceivedAt time.Time
	// Reason is empty unless the event was rejected.
	Reason  events.Reason
	Message string
}

// Events lists asset events.
func (s *Store) Events(ctx context.Context, filter EventFilter) ([]EventState, error) {
	var where conditions
	if !filter.Within.All {
		producer := where.within(filter.Within, owner{"team", "(producer ->> 'dag_id')", "resolved", "not retired"})
		consumer := where.within(filter.Within, owner{"coalesce(one ->> 'team', '')", "(one ->> 'dag_id')", "true", "true"})
		// An API user's event belongs to each of their teams, or with none is global.
		user := where.within(access.Reach{AllTeams: filter.Within.AllTeams, Teams: filter.Within.Teams}, owner{team: "one", resolved: "true"})
		where.add(`case when source like 'dag:%' then ` + producer + ` else exists (
				select from jsonb_array_elements_text(coalesce(nullif(producer -> 'teams', '[]'), '[""]')) one where ` + user + `) end
			or exists (select from jsonb_array_elements(consumers) one where ` + consumer + `)`)
	}
	if filter.Asset != "" {
		where.add("? in (asset_name, asset_uri)", filter.Asset)
	}
	if filter.Source != "" {
		where.add("source = ? and reason = '' and not retired", filter.Source)
	}
	where.equal("id", filter.ID)
	query := `select seq, id, asset_name, asset_uri, producer, extra, team, resolved, retired, consumers, received_at, reason, message
		from plenum.asset_event` + where.page("seq", filter.Page)

	found, err := list(ctx, s, func(e *EventState) []any {
		return []any{
			&e.Seq, &e.ID, &e.Asset.Name, &e.Asset.URI, &e.Producer, (*[]byte)(&e.Extra),
			(*string)(&e.Team), &e.Resolved, &e.Retired, &e.Consumers, &e.ReceivedAt, (*string)(&e.Reason), &e.Message,
		}
	}, query, where.args...)
	if err != nil {
		return nil, fmt.Errorf("list asset events: %w", err)
	}
	return found, nil
}
