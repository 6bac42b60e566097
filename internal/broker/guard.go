package broker

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"sync"
	"time"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// OwnInboxPrefix is for Plenum's own connection. Any scheduler may listen under
// the default prefix, and would see its replies there.
const OwnInboxPrefix = "plenum.server"

const (
	// policyPatience is well under the two seconds in which NATS wants a client
	// authenticated, so that a hung database does not lock everybody out.
	policyPatience = 500 * time.Millisecond
	// sweepInterval is how often open connections are judged again.
	sweepInterval = time.Second
)

// Config is what a [Guard] depends on.
type Config struct {
	// Policy returns the freshest snapshot that can be had, which is the last
	// known one if ctx ends first. It never returns nil. Required.
	Policy func(ctx context.Context) *access.Snapshot
	// Refused is told of each refused connection, and must not block. Who is the
	// remote address or the token's name, never the secret. It may be nil.
	Refused func(who, why string)
	// Logger is told of disconnections and trouble. Nil discards them.
	Logger *slog.Logger
}

// Guard decides who may connect to NATS, and what they may do there. It serves
// at most one embedded server.
type Guard struct {
	config   Config
	log      *slog.Logger
	ownToken string

	mutex sync.Mutex
	// admitted holds the embedded server's clients, by their id.
	admitted map[uint64]badge
}

// NewGuard makes a guard. Revocation reaches open connections only while
// [Guard.WatchEmbedded] or [Guard.ServeCallout] runs.
func NewGuard(config Config) *Guard {
	if config.Refused == nil {
		config.Refused = func(string, string) {}
	}
	return &Guard{
		config:   config,
		log:      cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		ownToken: rand.Text(),
		admitted: map[uint64]badge{},
	}
}

func (g *Guard) policy(ctx context.Context) *access.Snapshot {
	ctx, cancel := context.WithTimeout(ctx, policyPatience)
	defer cancel()
	return g.config.Policy(ctx)
}

// applicant is a client that asks to connect.
type applicant struct {
	address, token, password string
}

// secret may come as the password, for clients that have no setting for a token.
func (a applicant) secret() string { return cmp.Or(a.token, a.password) }

// admission is what a client is let in with.
type admission struct {
	badge badge
	permissions
}

// admit decides on an applicant, and reports a refusal to the audit log. It
// asks for the policy only if there is a token to look up.
func (g *Guard) admit(a applicant, policy func() *access.Snapshot) (admission, bool) {
	refuse := func(who, why string) (admission, bool) {
		g.config.Refused(who, why)
		return admission{}, false
	}
	if a.secret() == "" {
		return refuse(a.address, "no token was given")
	}
	snapshot := policy()
	identity, known := snapshot.Identify(a.secret(), time.Now())
	if !known {
		return refuse(a.address, "the token is unknown or has expired")
	}
	granted, some := permissionsOf(snapshot.Caller(identity))
	if !some {
		return refuse(identity.Token, "the token has no rights on NATS")
	}
	return admission{newBadge(identity.Token, access.HashToken(a.secret()), granted), granted}, true
}
