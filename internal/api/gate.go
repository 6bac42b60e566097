package api

import (
	"context"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/internal/access"
)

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
		return refuse(http.StatusUnauthorized, "a token is required: send it as Authorization: Bearer TOKEN. This takes %s", needs)
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	if c.catalog, err = s.Store.Refresh(ctx); err != nil || needs.nothing {
		return err
	}
	identity, found, err := s.identify(ctx, c)
	if err != nil {
		return err
	}
	if !found {
		return refuse(http.StatusUnauthorized, "the token is unknown, expired or revoked. This takes %s", needs)
	}
	c.Caller = c.catalog.Access.Caller(identity)
	return c.passes(needs)
}

func (s *server) identify(ctx context.Context, c *call) (access.Identity, bool, error) {
	identity, found, err := s.Store.Identify(ctx, c.catalog, c.secret)
	if err == nil && !found && strings.HasPrefix(c.secret, access.TaskPrefix) {
		return s.Ledger.IdentifyTask(ctx, c.secret)
	}
	return identity, found, err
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
