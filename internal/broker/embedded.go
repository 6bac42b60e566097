package broker

import (
	"context"
	"crypto/subtle"
	"maps"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// inProcessNetwork is that of [net.Pipe], over which the embedded server talks
// to clients in its own process.
const inProcessNetwork = "pipe"

var _ server.Authentication = (*Guard)(nil)

// OwnToken gives Plenum's own connection to the embedded server every
// permission. It is kept nowhere but in memory, and refused over the network.
func (g *Guard) OwnToken() string { return g.ownToken }

// Check admits a client to the embedded server, or refuses it.
func (g *Guard) Check(client server.ClientAuthentication) bool {
	remote := client.RemoteAddress()
	if remote == nil {
		return false // It has hung up already.
	}
	options := client.GetOpts()
	candidate := applicant{address: remote.String(), token: options.Token, password: options.Password}
	if remote.Network() == inProcessNetwork && subtle.ConstantTimeCompare([]byte(candidate.secret()), []byte(g.ownToken)) == 1 {
		client.RegisterUser(everything().embeddedUser("plenum"))
		return true
	}

	admitted, ok := g.admit(candidate, func() *access.Snapshot { return g.policy(context.Background()) })
	if !ok {
		return false
	}
	client.RegisterUser(admitted.embeddedUser(string(admitted.badge)))
	id := client.GetID()
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.admitted[id] = admitted.badge
	return true
}

func (p permissions) embeddedUser(name string) *server.User {
	return &server.User{Username: name, Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: p.publish, Deny: p.denied},
		Subscribe: &server.SubjectPermission{Allow: p.subscribe, Deny: p.denied},
	}}
}

// WatchEmbedded disconnects the clients whose token was revoked, has expired, or
// no longer has the permissions that they connected with. It returns nil when
// ctx ends.
func (g *Guard) WatchEmbedded(ctx context.Context, s *server.Server) error {
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			g.sweepEmbedded(ctx, s)
		}
	}
}

func (g *Guard) sweepEmbedded(ctx context.Context, s *server.Server) {
	// The clients are listed first: a policy from before one of them connected
	// might not know its token yet.
	clients := g.stillConnected(s)
	if len(clients) == 0 {
		return
	}
	inspector := newInspector(g.policy(ctx))
	for id, worn := range clients {
		// The only error is that the client has left by itself.
		if why := inspector.objection(worn); why != "" && s.DisconnectClientByID(id) == nil {
			g.log.Info("disconnected a NATS client", "token", worn.tokenName(), "why", why)
		}
	}
}

// stillConnected forgets the clients that have left, and returns the others.
func (g *Guard) stillConnected(s *server.Server) map[uint64]badge {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	maps.DeleteFunc(g.admitted, func(id uint64, _ badge) bool { return s.GetClient(id) == nil })
	return maps.Clone(g.admitted)
}
