package api

import (
	"context"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// AuditEntry is a change or a refusal.
type AuditEntry struct {
	At      time.Time   `json:"at"`
	Result  string      `json:"result" enum:"done,refused"`
	Caller  string      `json:"caller" doc:"Empty for somebody who gave no valid token."`
	Address string      `json:"address"`
	Action  string      `json:"action"`
	Target  string      `json:"target"`
	Team    events.Team `json:"team"`
	Detail  string      `json:"detail"`
}

type listAuditInput struct {
	Caller string `query:"caller" doc:"Such as user:analyst or token:admin."`
	Paging
}

func (s *server) auditRoutes() {
	read := access.AuditLogs.Can(access.Read)
	register(s, route{id: "list-audit", pattern: "GET /audit", summary: "List changes and refusals, the newest first", needs: anyOf(read)},
		func(ctx context.Context, c *call, input *listAuditInput) (List[AuditEntry], error) {
			// A Dag role's auditLog is Airflow's log of that Dag, not this one.
			if err := c.require(read, thing{noun: "log", name: "audit"}); err != nil {
				return List[AuditEntry]{}, err
			}
			rows, err := s.Store.AuditLog(ctx, store.AuditFilter{Page: input.page(), Within: c.auditReach(), Caller: input.Caller})
			return pageOf(input.Paging, rows, func(row store.Audit) (AuditEntry, int64) {
				entry := AuditEntry{row.At, "done", row.Caller, row.Address, row.Action, row.Target, row.Team, row.Detail}
				if row.Refused {
					entry.Result = "refused"
				}
				return entry, row.Seq
			}), err
		})
}

// auditReach is whose entries a reader of the log sees. It is not [access.Caller.Reach],
// which speaks of the logs inside Dags and so takes read on those too.
func (c *call) auditReach() access.Reach {
	if c.IsAdmin() {
		return access.Reach{All: true}
	}
	var reach access.Reach
	for _, team := range c.catalog.Catalog().Teams {
		if c.May(access.AuditLogs.Can(access.Read), access.Target{Team: team.Name}) {
			reach.Teams = append(reach.Teams, team.Name)
		}
	}
	// Entries of no team tell of users, tokens and other teams.
	if c.May(access.AllAuditLogs.Can(access.Read), access.Target{}) {
		reach.Teams = append(reach.Teams, "")
	}
	return reach
}
