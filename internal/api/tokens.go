package api

import (
	"context"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
)

// mostOwnTokens keeps a user who is not Admin from growing the catalog without end.
const mostOwnTokens = 100

// NewToken is a token to create.
type NewToken struct {
	Name      string      `json:"name"`
	Kind      access.Kind `json:"kind" enum:"user,role,scheduler,worker,metrics"`
	User      string      `json:"user" required:"false"`
	Role      string      `json:"role" required:"false"`
	Team      events.Team `json:"team_name" required:"false"`
	ExpiresAt *time.Time  `json:"expires_at" required:"false"`
}

// Token is a token, without its secret.
type Token struct {
	NewToken
	CreatedAt time.Time `json:"created_at"`
}

// CreatedToken is the only sight of a token's secret.
type CreatedToken struct {
	Secret string `json:"secret"`
}

func (s *server) tokenRoutes() {
	// Users make and revoke their own tokens, whatever their roles.
	people := needs{signedIn: true, notDirect: true}
	register(s, route{id: "list-tokens", pattern: "GET /tokens", summary: "List one's own tokens, or with Tokens.can_read all", needs: people},
		func(_ context.Context, c *call, _ *none) (List[Token], error) {
			return listOf(c.catalog.Access.Policy().Tokens, func(token access.Token) (Token, bool) {
				return Token{NewToken{token.Name, token.Kind, token.User, token.Role, token.Team, token.ExpiresAt}, token.CreatedAt},
					c.owns(token) || c.May(access.Tokens.Can(access.Read), access.Target{Team: token.Team})
			}), nil
		})
	register(s, route{id: "create-token", pattern: "POST /tokens", summary: "Create a token for oneself, or with Tokens.can_create any", needs: people}, s.createToken)
	register(s, route{id: "revoke-token", pattern: "DELETE /tokens/{name}", summary: "Revoke one's own token, or with Tokens.can_delete any", needs: people}, s.revokeToken)
}

func (c *call) owns(token access.Token) bool {
	return token.Kind == access.UserToken && c.User != "" && token.User == c.User
}

func (s *server) createToken(ctx context.Context, c *call, input *body[NewToken]) (CreatedToken, error) {
	given, secret := input.Body, access.NewSecret(access.TokenPrefix)
	token := access.Token{
		Name: given.Name, Kind: given.Kind, User: given.User, Role: given.Role, Team: given.Team,
		Hash: access.HashToken(secret), CreatedAt: time.Now().UTC().Truncate(time.Microsecond), ExpiresAt: given.ExpiresAt,
	}
	_, err := s.change(ctx, c, func(e *edit) (catalog.State, error) {
		own := listOf(e.current.Tokens, func(other access.Token) (none, bool) { return none{}, e.owns(other) })
		if !e.owns(token) || len(own.Items) >= mostOwnTokens {
			if err := e.require(access.Tokens.Can(access.Create), thing{noun: "token", name: token.Name}); err != nil {
				return catalog.State{}, err
			}
		}
		if token.ExpiresAt != nil && !token.ExpiresAt.After(token.CreatedAt) {
			return catalog.State{}, invalid("the token would have expired already")
		}
		return catalog.CreateToken(e.current, token)
	})
	return CreatedToken{Secret: secret}, err
}

func (s *server) revokeToken(ctx context.Context, c *call, input *name) (Changes, error) {
	return s.change(ctx, c, func(e *edit) (catalog.State, error) {
		it := thing{noun: "token", name: input.Name}
		var token access.Token
		if at := slices.IndexFunc(e.current.Tokens, func(token access.Token) bool { return token.Name == input.Name }); at >= 0 {
			token = e.current.Tokens[at]
			it.exists, it.target.Team = true, token.Team
		}
		if !e.owns(token) {
			if err := e.mayUse(access.Tokens.Can(access.Delete), it); err != nil {
				return catalog.State{}, err
			}
		}
		return catalog.RevokeToken(e.current, input.Name)
	})
}
