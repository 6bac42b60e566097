package api

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// route describes one operation.
type route struct {
	// id names the operation, in OpenAPI and in the audit log.
	id string
	// pattern is a method and a path under [Prefix].
	pattern string
	summary string
	needs   needs
	// maxBytes bounds the body, and is 2 MiB by default.
	maxBytes int64
}

// needs is who may call a route.
type needs struct {
	// anyOf holds permissions of which the caller needs one.
	anyOf []access.Permission
	// notDirect turns direct tokens away, whatever they hold.
	notDirect bool
	// signedIn admits any valid token, and nothing admits everybody.
	signedIn, nothing bool
}

func anyOf(permissions ...access.Permission) needs { return needs{anyOf: permissions} }

// call is one request, once its caller is known.
type call struct {
	*access.Caller
	// catalog is current as of the request's start.
	catalog *store.Catalog
	route   route
	secret  string
	address string
	path    string
}

type callKey struct{}

// body is an answer, or the input of a route that takes only a body.
type body[T any] struct{ Body T }

// The inputs of a route that takes nothing, a name in its path, or that and a body.
type (
	none struct{}
	name struct {
		Name string `path:"name"`
	}
	named[T any] struct {
		Name string `path:"name"`
		Body T
	}
)

// register adds a route. It panics if the route does not say who may call it.
func register[In, Out any](s *server, r route, handle func(context.Context, *call, *In) (Out, error)) {
	if len(r.needs.anyOf) == 0 && !r.needs.signedIn && !r.needs.nothing {
		panic("route " + r.id + " declares no permissions")
	}
	method, path, _ := strings.Cut(r.pattern, " ")
	operation := huma.Operation{
		OperationID: r.id, Method: method, Path: Prefix + path, Summary: r.summary,
		MaxBodyBytes: max(r.maxBytes, 2<<20), BodyReadTimeout: time.Minute,
		// As a middleware the gate comes before the body is read.
		Middlewares: huma.Middlewares{s.gate(r)},
	}
	r.needs.document(&operation)
	huma.Register(s.api, operation, func(ctx context.Context, input *In) (*body[Out], error) {
		c, _ := ctx.Value(callKey{}).(*call)
		// A body can take a minute to arrive, and its token be revoked meanwhile.
		if method != http.MethodGet && !r.needs.nothing {
			if err := s.admit(ctx, c); err != nil {
				return nil, s.answerError(ctx, c, err)
			}
		}
		if c.Caller != nil {
			ctx = postgres.WithCaller(ctx, c.String())
		}
		output, err := handle(ctx, c, input)
		if err != nil {
			return nil, s.answerError(ctx, c, err)
		}
		return &body[Out]{output}, nil
	})
}

// sets lists the sets of permissions of which a caller needs one.
func (n needs) sets() [][]string {
	sets := [][]string{}
	for _, permission := range n.anyOf {
		required := permission.Requires()
		if permission.Resource == access.AuditLogs {
			required = []access.Permission{permission} // Plenum's own log is in no Dag.
		}
		var names []string
		for _, one := range required {
			names = append(names, one.String())
		}
		sets = append(sets, names)
	}
	return sets
}

// String completes the phrase "this takes".
func (n needs) String() string {
	switch {
	case n.nothing:
		return "no token"
	case n.signedIn:
		return "a valid token"
	}
	var phrases []string
	for _, names := range n.sets() {
		phrases = append(phrases, strings.Join(names, " and "))
	}
	return strings.Join(phrases, ", or ")
}

func (n needs) document(operation *huma.Operation) {
	operation.Extensions = map[string]any{"x-permissions": n.sets()}
	operation.Description = "Takes " + n.String() + "."
	if n.notDirect {
		operation.Description += " Direct tokens are refused."
	}
	if !n.nothing {
		operation.Security = []map[string][]string{{"token": {}}}
	}
}
