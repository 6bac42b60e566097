package router

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
)

// RoutedEvent is an asset event, read and filtered for each of its consumers.
type RoutedEvent struct {
	events.AssetEvent
	// Team is the producing Dag's, and Resolved says that the producer is known.
	Team     events.Team
	Resolved bool
	// Rejection is nil for an event that is accepted, even if nobody consumes it.
	Rejection *events.Rejection
	// Unreadable says that the message itself is at fault.
	Unreadable bool
	// Consumers holds one decision for each Dag that is scheduled on the asset.
	Consumers []events.Decision
}

// ReadAssetEvent reads one object of an asset message, and decides for each
// consumer whether the event reaches it.
func (s *Snapshot) ReadAssetEvent(object []byte) RoutedEvent {
	event, rejection := events.ParseAssetEvent(object)
	dag, found := s.dags[event.Producer.DagID]
	routed := RoutedEvent{
		AssetEvent: event, Team: dag.team, Resolved: found || event.Producer.API,
		Rejection: rejection, Unreadable: rejection != nil,
	}
	switch known := s.assets.nameOf[event.Asset.URI]; {
	case rejection != nil:
	case !routed.Resolved:
		routed.Rejection = RejectUnknownDag(event.Producer.DagID)
	case known != "" && event.Asset.Name != "" && event.Asset.Name != known:
		routed.Rejection = events.Reject(events.Malformed, "the asset at %q has another name than %q: send its own, or the uri alone",
			event.Asset.URI, event.Asset.Name)
	default:
		routed.Asset = s.assets.complete(event.Asset)
		routed.Consumers = s.deliver(&routed)
	}
	return routed
}

// RunID names the run of a Dag that this event sets off. It depends on nothing
// but the two, so a repeated request has the same one.
func (e *RoutedEvent) RunID(dagID, caller string) string {
	sum := sha256.Sum256([]byte(strings.Join([]string{dagID, string(e.Team), e.Source(caller), e.ID}, "\x00")))
	return "asset_triggered__" + hex.EncodeToString(sum[:16])
}

// Source names the producer within which the event's id is unique. The caller
// is whoever sent it over HTTP, and empty for an event that came over NATS.
func (e *RoutedEvent) Source(caller string) string {
	switch {
	case !e.Producer.API:
		return "dag:" + e.Producer.DagID
	case caller != "":
		return "caller:" + caller
	}
	// A forwarded event does not say who its user is. Its teams are the nearest
	// thing, and keep one team's ids from suppressing another's.
	teams := sha256.New()
	for _, team := range slices.Compact(slices.Sorted(slices.Values(e.Producer.Teams))) {
		teams.Write([]byte(team + ","))
	}
	return "teams:" + hex.EncodeToString(teams.Sum(nil)[:16])
}

func (s *Snapshot) deliver(event *RoutedEvent) []events.Decision {
	decisions := []events.Decision{}
	for _, consumer := range s.assets.consumers(event.Asset) {
		dag := s.dags[consumer.dagID]
		decision := events.Decision{DagID: dag.ID, Team: dag.team}
		decision.Allowed, decision.Reason = s.filter(event, dag, consumer.optIn)

		// A schedule may name an asset twice. Either mention can let it in.
		if last := len(decisions) - 1; last < 0 || decisions[last].DagID != dag.ID {
			decisions = append(decisions, decision)
		} else if decision.Allowed {
			decisions[last] = decision
		}
	}
	return decisions
}

// filter is the table in docs/concepts.md: the first line that fits decides.
func (s *Snapshot) filter(event *RoutedEvent, consumer ownedDag, optIn *Condition) (bool, events.Reason) {
	producers := event.Producer.Teams
	if event.Team != "" {
		producers = []events.Team{event.Team}
	}
	teamless := len(producers) == 0
	optedIn := slices.ContainsFunc(producers, func(team events.Team) bool { return slices.Contains(optIn.AllowProducerTeams, team) })
	control := event.AccessControl

	switch {
	case consumer.IsPaused:
		return false, events.DagPaused
	case !s.deployment.MultiTeam:
		return true, events.MultiTeamOff
	case consumer.team == "" && isFalse(control.AllowGlobal):
		return false, events.ConsumerNotAllowed
	case consumer.team == "":
		return true, events.GlobalConsumer
	case slices.Contains(producers, consumer.team):
		return true, events.SameTeam
	case teamless && event.Producer.API:
		return false, events.TeamlessAPI
	case teamless && isFalse(optIn.AllowGlobal):
		return false, events.GlobalRefused
	case !teamless && !optedIn:
		return false, events.NotOptedIn
	case control.ConsumerTeams != nil && !slices.Contains(control.ConsumerTeams, consumer.team):
		return false, events.ConsumerNotAllowed
	case teamless:
		return true, events.GlobalProducer
	}
	return true, events.OptedIn
}

func isFalse(setting *bool) bool { return setting != nil && !*setting }
