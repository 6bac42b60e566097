package api

import (
	"context"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/internal/access"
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
		output, err := handle(ctx, c, input)
		if err != nil {
			return nil, s.answerError(ctx, c, err)
		}
		return &body[Out]{output}, nil
	})
}

func (n needs) document(operation *huma.Operation) {
	sets, phrases := [][]string{}, []string{}
	for _, permission := range n.anyOf {
		var names []string
		for _, required := range permission.Requires() {
			names = append(names, required.String())
		}
		sets, phrases = append(sets, names), append(phrases, strings.Join(names, " and "))
	}
	operation.Extensions = map[string]any{"x-permissions": sets}
	switch {
	case n.nothing:
		operation.Description = "Takes no token."
		return
	case n.signedIn:
		operation.Description = "Takes a valid token."
	default:
		operation.Description = "Takes " + strings.Join(phrases, ", or ") + "."
	}
	if n.notDirect {
		operation.Description += " Direct tokens are refused."
	}
	operation.Security = []map[string][]string{{"token": {}}}
}

func (s *server) gate(r route) func(huma.Context, func(huma.Context)) {
	return func(ctx huma.Context, next func(huma.Context)) {
		ctx.SetHeader("Cache-Control", "no-store")
		c := newCall(r, ctx.Header("Authorization"), ctx.RemoteAddr(), ctx.URL().Path)
		if err := s.admit(ctx.Context(), c); err != nil {
			refusal := s.answerError(ctx.Context(), c, err)
			if refusal.GetStatus() == http.StatusUnauthorized {
				ctx.SetHeader("WWW-Authenticate", "Bearer")
			}
			_ = huma.WriteErr(s.api, ctx, refusal.GetStatus(), refusal.Error()) // The caller has hung up.
			return
		}
		next(huma.WithValue(ctx, callKey{}, c))
	}
}

func newCall(r route, authorization, remote, path string) *call {
	c := &call{route: r, path: path}
	c.address, _, _ = net.SplitHostPort(remote)
	if scheme, secret, _ := strings.Cut(authorization, " "); strings.EqualFold(scheme, "Bearer") {
		c.secret = strings.TrimSpace(secret)
	}
	return c
}

// admit finds who is calling, and whether they may call the route at all. It
// asks Postgres each time, so that a revocation on any replica holds at once.
func (s *server) admit(ctx context.Context, c *call) (err error) {
	needs := c.route.needs
	if c.secret == "" && !needs.nothing {
		return refuse(http.StatusUnauthorized, "a token is required: send it as Authorization: Bearer TOKEN")
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	if c.catalog, err = s.Store.Refresh(ctx); err != nil || needs.nothing {
		return err
	}
	identity, found, err := s.Store.Identify(ctx, c.catalog, c.secret)
	if err != nil {
		return err
	}
	if !found {
		return refuse(http.StatusUnauthorized, "the token is unknown, expired or revoked")
	}
	c.Caller = c.catalog.Access.Caller(identity)
	return c.passes(needs)
}

func (c *call) passes(needs needs) error {
	var lacks []string
	for _, permission := range needs.anyOf {
		decision := c.CheckAnywhere(permission)
		if decision.Allowed {
			lacks = nil
			break
		}
		lacks = append(lacks, decision.Lacks())
	}
	switch {
	case len(lacks) > 0:
		return refuse(http.StatusForbidden, "%s lacks %s", c.Identity, strings.Join(lacks, ", or "))
	case needs.notDirect && c.Kind.Direct():
		return refuse(http.StatusForbidden, "%s is a %s token, whose rights are fixed and do not include %s", c.Identity, c.Kind, c.route.id)
	}
	return nil
}
