package broker_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// wantDisconnected holds the guard to the five seconds that Plenum promises.
func wantDisconnected(t *testing.T, conns map[string]*nats.Conn) {
	t.Helper()
	began := time.Now()
	for name, conn := range conns {
		testbed.Eventually(t, name+" is disconnected", conn.IsClosed)
	}
	if took := time.Since(began); took > 5*time.Second {
		t.Errorf("disconnecting took %s", took)
	}
}

func wantConnected(t *testing.T, conns ...*nats.Conn) {
	t.Helper()
	for _, conn := range conns {
		must(t, verdict(t, conn))
	}
}

func TestRevocation(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		going := map[string]*nats.Conn{"alice": s.as(t, "alice")}
		for _, name := range []string{"revoked", "expired", "replaced", "moved"} {
			s.create(access.Token{Name: name, Kind: access.WorkerToken, Team: "team_a"})
			going[name] = s.as(t, name)
		}
		s.create(access.Token{Name: "odd: name", Kind: access.WorkerToken, ExpiresAt: new(time.Now().Add(time.Hour))})
		staying := []*nats.Conn{s.own, s.as(t, "worker_a"), s.as(t, "scheduler"), s.as(t, "admin"), s.as(t, "odd: name")}

		s.revoke("revoked")
		s.update("expired", func(token *access.Token) { token.ExpiresAt = new(time.Now().Add(100 * time.Millisecond)) })
		s.update("replaced", func(token *access.Token) { token.Hash = access.HashToken("another") })
		s.update("moved", func(token *access.Token) { token.Team = "team_b" })
		s.change(func(policy *access.Policy) { policy.Users[0].Roles = []string{access.OpRole} })

		wantDisconnected(t, going)
		wantConnected(t, staying...)
	})
}

func TestRevocationOfAFleet(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		// The first page of an external server's list is all good connections.
		var staying []*nats.Conn
		for range 300 {
			staying = append(staying, s.as(t, "worker_a"))
		}
		going := map[string]*nats.Conn{}
		for i := range 300 {
			going[fmt.Sprint("worker ", i)] = s.as(t, "worker_b")
		}
		s.revoke("worker_b")
		wantDisconnected(t, going)
		wantConnected(t, staying...)
	})
}

func TestRevocationOnACluster(t *testing.T) {
	d, secrets := newDatabase(), newSecrets(t)
	nodes := startCluster(t)
	first := secrets.callout(t, nodes[0].ClientURL())
	stopFirst := startReplica(t, d.newGuard(t), first)

	going, staying := map[string]*nats.Conn{}, []*nats.Conn{first.Conn, first.System}
	for _, node := range nodes {
		testbed.Eventually(t, node.Name()+" knows where to send its callout", func() bool {
			return node.SystemAccount().SubscriptionInterest(server.AuthCalloutSubject)
		})
		going[node.Name()] = dial(t, node.ClientURL(), nats.Token(secretOf("worker_a")))
		staying = append(staying,
			dial(t, node.ClientURL(), nats.Token(secretOf("worker_b"))),
			dial(t, node.ClientURL(), nats.UserInfo(neighbour, "password")))
	}

	// The replica that let them in is gone, and the next has never seen them.
	stopFirst()
	startReplica(t, d.newGuard(t), secrets.callout(t, nodes[1].ClientURL()))
	d.revoke("worker_a")
	wantDisconnected(t, going)
	wantConnected(t, staying...)
}

// neighbour is a user of another account, whose name looks like a stale badge.
const neighbour = "plenum-token:0:neighbour"

func startCluster(t *testing.T) []*server.Server {
	nodes := make([]*server.Server, 3)
	for i := range nodes {
		nodes[i] = startNode(t, func(options *server.Options) {
			// Revocation does not use JetStream, which would hold elections.
			options.ServerName, options.JetStream = fmt.Sprint("node-", i), false
			options.Cluster = server.ClusterOpts{Name: "plenum", Host: "127.0.0.1", Port: server.RANDOM_PORT, PoolSize: -1}
			for _, earlier := range nodes[:i] {
				options.Routes = append(options.Routes, server.RoutesFromStr("nats-route://"+earlier.ClusterAddr().String())...)
			}
			other := server.NewAccount("OTHER")
			options.Accounts = append(options.Accounts, other)
			options.Users = append(options.Users, &server.User{Username: neighbour, Password: "password", Account: other})
		})
	}
	for _, node := range nodes {
		testbed.Eventually(t, node.Name()+" has joined", func() bool { return node.NumRemotes() == len(nodes)-1 })
	}
	return nodes
}
