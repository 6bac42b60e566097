package api

import (
	"context"
	"net/http"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// Info is what a client needs to know of the server, and of itself.
type Info struct {
	Version   string        `json:"version"`
	NATSURL   string        `json:"nats_url" doc:"If its host is 0.0.0.0, use the host that this was asked of."`
	MultiTeam bool          `json:"multi_team"`
	Caller    string        `json:"caller"`
	Roles     []string      `json:"roles" nullable:"false"`
	Teams     []events.Team `json:"teams" nullable:"false"`
	Issuer    string        `json:"issuer,omitempty" doc:"The identity provider of a user of single sign-on."`
}

// SignIn is a user's credentials.
type SignIn struct {
	Username string `json:"username" maxLength:"250"`
	Password string `json:"password" maxLength:"1024"`
}

// Session is a token that lasts for a sign-in. It works over HTTP only.
type Session struct {
	AccessToken string    `json:"access_token"`
	ExpiresAt   time.Time `json:"expires_at"`
}

func (s *server) sessionRoutes() {
	register(s, route{id: "get-info", pattern: "GET /info", summary: "Describe the server and the caller", needs: needs{signedIn: true}},
		func(_ context.Context, c *call, _ *none) (Info, error) {
			user, _ := c.catalog.Access.User(c.User)
			return Info{
				Version: s.Version, NATSURL: s.NATSURL, MultiTeam: c.catalog.Deployment().MultiTeam,
				Caller: c.String(), Roles: append([]string{}, c.Roles...), Teams: append([]events.Team{}, c.Teams...), Issuer: user.Issuer,
			}, nil
		})

	register(s, route{id: "sign-in", pattern: "POST /auth/token", summary: "Sign in with a password", needs: needs{nothing: true}}, s.signIn)

	register(s, route{id: "sign-out", pattern: "DELETE /auth/token", summary: "End the sign-in that the token is from", needs: needs{signedIn: true}},
		func(ctx context.Context, c *call, _ *none) (none, error) {
			// Success would have its holder believe that the token is dead.
			if c.Token != "" {
				return none{}, conflict("%s has not signed in: a token ends when it is revoked", c.Identity)
			}
			return none{}, s.Store.EndSession(ctx, c.secret, c.entry("user "+c.User, "", "signed out"))
		})
}

func (s *server) signIn(ctx context.Context, c *call, input *body[SignIn]) (Session, error) {
	user, exists := c.catalog.Access.User(input.Body.Username)
	right, err := s.signIns.try(ctx, input.Body.Username, c.address, func() bool {
		return access.CheckPassword(user.PasswordHash, input.Body.Password)
	})
	if err != nil {
		return Session{}, err
	}
	if !right {
		wrong := refuse(http.StatusUnauthorized, "the username or the password is wrong")
		// An unknown name stays out of the log: it is often a password in the wrong field.
		if exists {
			wrong.truth = "a wrong password for user " + user.Username
		}
		return Session{}, wrong
	}
	c.Caller = c.catalog.Access.Caller(access.Identity{Kind: access.UserToken, User: user.Username})
	session := Session{ExpiresAt: time.Now().Add(s.SessionLifetime).Truncate(time.Second)}
	session.AccessToken, err = s.Store.StartSession(ctx, user, session.ExpiresAt, c.entry("user "+user.Username, "", "signed in"))
	return session, err
}
