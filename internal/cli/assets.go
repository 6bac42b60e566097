package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/table"
)

var eventTable = table.Of[api.AssetEvent]{
	Empty: "No asset events.", Header: []string{"id", "asset", "producer", "team", "state", "received_at", "consumers"},
	Row: func(event api.AssetEvent) []any {
		producer, team, state := event.Producer.DagID, any(event.Team), event.State
		if event.Producer.API {
			producer, team = "(API)", event.Producer.Teams
		}
		if event.Reason != "" {
			state += " (" + string(event.Reason) + ")"
		}
		consumers := make([]string, len(event.Consumers))
		for i, consumer := range event.Consumers {
			consumers[i] = describeDecision(consumer)
		}
		return []any{event.ID, event.Asset, producer, team, state, event.ReceivedAt, consumers}
	},
}

func describeDecision(decision events.Decision) string {
	if decision.Allowed {
		return fmt.Sprintf("%s allowed (%s)", decision.DagID, decision.Reason)
	}
	return fmt.Sprintf("%s blocked (%s)", decision.DagID, decision.Reason)
}

func (a *app) assetsCommand() *cobra.Command {
	return group("assets", "Send and see asset events", a.emitCommand(), a.eventsCommand())
}

func (a *app) emitCommand() *cobra.Command {
	var event api.NewAssetEvent
	command := &cobra.Command{
		Use: "emit NAME_OR_URI", Short: "Send an asset event as yourself, and print whom it reached",
		Long: `An argument with :// in it is a URI. The event comes from the teams of your token: with none, as with the Admin token,
it reaches no team's Dag. Consumers that you may not read are reached too, but are not printed.`,
		Example: `plenum assets emit orders
plenum assets emit s3://lake/orders --id orders_2 --extra '{"rows": 120}'`,
		RunE: func(command *cobra.Command, args []string) error {
			if event.Asset = (events.Asset{Name: args[0]}); strings.Contains(args[0], "://") {
				event.Asset = events.Asset{URI: args[0]}
			}
			sent, err := call[api.AssetEvent](command.Context(), a, post("/assets/events", event))
			if err != nil {
				return err
			}
			if slices.ContainsFunc(sent.Consumers, func(d events.Decision) bool { return d.Reason == events.TeamlessAPI }) {
				a.tell("warning: your token has no team, so its events reach no team's Dag: use one from plenum tokens create --role User --team-name TEAM")
			}
			return eventTable.Write(a.stdout, a.format, table.Items(sent))
		},
	}
	command.Flags().Var(nonEmpty(&event.ID), "id", "the event's `ID`; the same again is the same event (default a random one)")
	command.Flags().Func("extra", "any `JSON`, passed on to the runs that it starts", func(text string) error {
		if event.Extra = json.RawMessage(text); !json.Valid(event.Extra) {
			return errors.New("it is not JSON")
		}
		return nil
	})
	a.outputFlag(command)
	return command
}

func (a *app) eventsCommand() *cobra.Command {
	var asset string
	command := &cobra.Command{
		Use: "events", Short: "List asset events, the newest first, with each consumer's decision",
		Example: "plenum assets events --asset orders",
	}
	nameFlag(command, &asset, "asset", "only those of the asset with this `NAME_OR_URI`", cobra.NoFileCompletions)
	limit := limitFlag(command, 100)
	a.outputFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		return eventTable.Write(a.stdout, a.format, pages[api.AssetEvent](command.Context(), a, "/assets/events", url.Values{"asset": {asset}}, *limit))
	}
	return command
}
