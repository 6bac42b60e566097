package api

import (
	"context"
	"errors"
	"fmt"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// refusal is an error that goes in the audit log.
type refusal struct {
	status  int
	message string
	// truth is what the log says, if the caller is told less.
	truth string
	team  events.Team
}

func (r *refusal) Error() string { return r.message }

func refuse(status int, format string, args ...any) *refusal {
	return &refusal{status: status, message: fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) error {
	return huma.Error422UnprocessableEntity(fmt.Sprintf(format, args...))
}

func conflict(format string, args ...any) error {
	return huma.Error409Conflict(fmt.Sprintf(format, args...))
}

// entry is an entry for the audit log about this call.
func (c *call) entry(target string, team events.Team, detail string) store.Audit {
	entry := store.Audit{Address: c.address, Action: c.route.id, Target: target, Team: team, Detail: detail}
	if c.Caller != nil {
		entry.Caller = c.String()
	}
	return entry
}

// answerError is the one place where an error becomes a status.
func (s *server) answerError(ctx context.Context, c *call, err error) huma.StatusError {
	if refused, found := errors.AsType[*refusal](err); found {
		entry := c.entry(c.path, refused.team, refused.message)
		if refused.truth != "" {
			entry.Detail = refused.truth
		}
		s.Refusals.Record(ctx, entry)
		return huma.NewError(refused.status, refused.message)
	}
	if answer, found := errors.AsType[huma.StatusError](err); found {
		return answer
	}
	switch {
	case errors.Is(err, catalog.ErrNotFound):
		return huma.Error404NotFound(err.Error())
	case errors.Is(err, catalog.ErrConflict), errors.Is(err, ledger.ErrTeamHasTasks):
		return huma.Error409Conflict(err.Error())
	case errors.Is(err, catalog.ErrInvalid):
		return huma.Error422UnprocessableEntity(err.Error())
	case errors.Is(err, postgres.ErrReadTimeout):
		return huma.Error503ServiceUnavailable(postgres.ErrReadTimeout.Error() + ": try again, or with a narrower filter")
	case postgres.IsDataError(err):
		return huma.Error422UnprocessableEntity("the request holds a NUL, or text that is not UTF-8")
	}
	if ctx.Err() == nil {
		s.Logger.Error("a request failed", "operation", c.route.id, "error", err)
	}
	return huma.Error503ServiceUnavailable("Plenum cannot do this right now: the cause is in the server's log")
}
