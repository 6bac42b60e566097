package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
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

// thing is something that a request names.
type thing struct {
	// noun is its kind in a sentence, such as "pool".
	noun, name string
	target     access.Target
	exists     bool
}

func (t thing) String() string { return fmt.Sprintf("%s %q", t.noun, t.name) }

func (t thing) notFound() string { return t.String() + " does not exist" }

// require refuses a caller who may not use a permission on a thing.
func (c *call) require(permission access.Permission, on thing) error {
	decision := c.Check(permission, on.target)
	if decision.Allowed {
		return nil
	}
	where := ""
	if on.target.Team != "" && on.target.DagID == "" {
		where = " in team " + string(on.target.Team)
	}
	err := refuse(http.StatusForbidden, "%s lacks %s for %s%s", c.Identity, decision.Lacks(), on, where)
	err.team = on.target.Team
	return err
}

// see answers the same for a thing that the caller may not read as for one that
// is not there. Only the audit log tells them apart.
func (c *call) see(resource access.Resource, it thing) error {
	if !it.exists {
		return huma.Error404NotFound(it.notFound())
	}
	if err := c.require(resource.Can(access.Read), it); err != nil {
		return &refusal{status: http.StatusNotFound, message: it.notFound(), truth: err.Error(), team: it.target.Team}
	}
	return nil
}

// mayUse is see and then require.
func (c *call) mayUse(permission access.Permission, on thing) error {
	if err := c.see(permission.Resource, on); err != nil {
		return err
	}
	return c.require(permission, on)
}

// entry is an entry for the audit log about this call.
func (c *call) entry(target string, team events.Team, detail string) store.Audit {
	entry := store.Audit{Address: c.address, Action: c.route.id, Target: target, Team: team, Detail: detail}
	if c.Caller != nil {
		entry.Caller = c.Identity.String()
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
	case errors.Is(err, catalog.ErrConflict):
		return huma.Error409Conflict(err.Error())
	case errors.Is(err, catalog.ErrInvalid):
		return huma.Error422UnprocessableEntity(err.Error())
	case store.IsDataError(err):
		return huma.Error422UnprocessableEntity("the request holds a NUL, or text that is not UTF-8")
	}
	if ctx.Err() == nil {
		s.Logger.Error("a request failed", "operation", c.route.id, "error", err)
	}
	return huma.Error503ServiceUnavailable("Plenum cannot do this right now: the cause is in the server's log")
}
