package dispatcher

import (
	"context"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
)

// runLookup tells publishers the teams of their Dags until ctx ends, so that they
// can pick a team's line at intake. It answers from the catalog in memory: an
// answer that is out of date only picks another line, and never another team.
func (d *Dispatcher) runLookup(ctx context.Context) error {
	subscription, err := d.conn.QueueSubscribe(events.LookupSubject, "plenum", func(request *nats.Msg) {
		// The broker does not check reply subjects, so a caller could otherwise
		// have us publish where it may not.
		if !strings.HasPrefix(request.Reply, nats.InboxPrefix) {
			return
		}
		if answer, ok := d.answerLookup(request.Data); ok {
			_ = request.Respond(answer) // Without an answer the publisher uses the shared line.
		}
	})
	if err != nil {
		return fmt.Errorf("subscribe to %s: %w", events.LookupSubject, err)
	}
	<-ctx.Done()
	_ = subscription.Unsubscribe() // It fails only if the connection is closed, which ends it too.
	return nil
}

// answerLookup reports false for a request that is not an array of Dag ids, or has too many.
func (d *Dispatcher) answerLookup(request []byte) (answer []byte, ok bool) {
	var dagIDs []string
	err := json.Unmarshal(request, &dagIDs, jsontext.AllowInvalidUTF8(true))
	if err != nil || len(dagIDs) > events.MaxBatch {
		return nil, false
	}
	catalog := d.store.Catalog()
	tokens := make(map[string]string, len(dagIDs))
	for _, dagID := range dagIDs {
		if _, team, found := catalog.Dag(dagID); found {
			tokens[dagID] = team.Token()
		}
	}
	answer, err = json.Marshal(tokens)
	return answer, err == nil
}
