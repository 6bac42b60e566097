package api

import (
	"context"
	"encoding/json"
	"fmt"
	"math"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// Renewals names tasks that a scheduler has sent.
type Renewals struct {
	Tasks []Renewal `json:"tasks" maxItems:"1000"`
}

// Renewal gives a task a new payload, or with none only asks where it stands.
type Renewal struct {
	DagID   string          `json:"dag_id" required:"false"`
	ID      string          `json:"id"`
	Payload json.RawMessage `json:"payload,omitempty"`
}

func (s *server) renewRoutes() {
	register(s, route{
		id: "renew-tasks", pattern: "POST /tasks/renew", summary: "Replace the payloads of waiting tasks, and say where each known task stands",
		needs: anyOf(access.Messages.Can(access.Create)), maxBytes: 16 << 20,
	}, s.renew)
}

func (s *server) renew(ctx context.Context, c *call, input *body[Renewals]) (List[events.Outcome], error) {
	type key struct{ dagID, id string }
	asked := map[key][]byte{}
	filter := store.TaskFilter{IDs: []string{}, Page: store.Page{Limit: math.MaxInt32}}
	for _, renewal := range input.Body.Tasks {
		// As a task's payload, so that it meets the same limits as one that is published.
		var sent events.Task
		if renewal.Payload != nil {
			var rejection *events.Rejection
			sent, rejection = events.ParseTask(fmt.Appendf(nil, `{"kind":"connection_test","id":"renewal","payload":%s}`, renewal.Payload))
			if rejection != nil {
				return List[events.Outcome]{}, invalid("task %q: %v", renewal.ID, rejection)
			}
		}
		asked[key{renewal.DagID, renewal.ID}], filter.IDs = sent.Payload, append(filter.IDs, renewal.ID)
	}
	rows, waits, err := s.listTasks(ctx, filter)
	if err != nil {
		return List[events.Outcome]{}, err
	}

	payloads := map[int64][]byte{}
	list := listOf(rows, func(row store.TaskState) (events.Outcome, bool) {
		payload, wanted := asked[key{row.DagID, row.ID}]
		if !wanted || row.Kind == events.KindAssetEvent {
			return events.Outcome{}, false
		}
		delete(asked, key{row.DagID, row.ID}) // The newest comes first: a mended message before the one that it mends.
		if payload != nil && row.State == events.Waiting {
			payloads[row.Seq] = payload
		}
		task, _ := c.showTask(row, waits)
		return task.Outcome, true
	})
	if err := s.Ledger.Renew(ctx, payloads); err != nil || len(payloads) == 0 {
		return list, err
	}
	return list, s.Store.Audit(context.WithoutCancel(ctx), c.entry("tasks", "", fmt.Sprintf("renewed %d payloads", len(payloads))))
}
