package broker_test

import (
	"context"
	"slices"
	"sync"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/broker"
	"github.com/plenum-dispatch/plenum/internal/testbed"
	"github.com/plenum-dispatch/plenum/router"
)

// secretOf is the secret of the token with that name.
func secretOf(name string) string { return access.TokenPrefix + "secret_of_" + name }

type refusal struct{ who, why string }

// database stands in for Postgres: it holds the policy and the audit log.
type database struct {
	mutex    sync.Mutex
	policy   access.Policy
	hung     bool
	refusals []refusal
}

func newDatabase() *database {
	d := &database{policy: access.Policy{
		Roles: access.BuiltInRoles(),
		Users: []access.User{{Username: "alice", Roles: []string{access.AdminRole}}},
	}}
	for _, token := range []access.Token{
		{Name: "admin", Kind: access.RoleToken, Role: access.AdminRole},
		{Name: "alice", Kind: access.UserToken, User: "alice"},
		{Name: "metrics", Kind: access.MetricsToken},
		{Name: "op", Kind: access.RoleToken, Role: access.OpRole, Team: "team_a"},
		{Name: "scheduler", Kind: access.SchedulerToken},
		{Name: "worker_a", Kind: access.WorkerToken, Team: "team_a"},
		{Name: "worker_b", Kind: access.WorkerToken, Team: "team_b"},
		{Name: "worker_global", Kind: access.WorkerToken},
	} {
		d.create(token)
	}
	return d
}

func (d *database) newGuard(t *testing.T) *broker.Guard {
	return broker.NewGuard(broker.Config{Policy: d.snapshot, Refused: d.refused, Logger: testbed.Logger(t)})
}

func (d *database) snapshot(ctx context.Context) *access.Snapshot {
	d.mutex.Lock()
	policy, hung := d.policy, d.hung
	d.mutex.Unlock()
	if hung {
		<-ctx.Done()
	}
	return access.NewSnapshot(policy, router.NewSnapshot(router.Catalog{}, router.Deployment{MultiTeam: true}))
}

// hang has every look at the policy take as long as it may.
func (d *database) hang() {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.hung = true
}

// change edits a copy, since snapshots share the policy.
func (d *database) change(edit func(*access.Policy)) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.policy.Tokens, d.policy.Users = slices.Clone(d.policy.Tokens), slices.Clone(d.policy.Users)
	edit(&d.policy)
}

func (d *database) create(token access.Token) {
	token.Hash = access.HashToken(secretOf(token.Name))
	d.change(func(policy *access.Policy) { policy.Tokens = append(policy.Tokens, token) })
}

func (d *database) update(name string, edit func(*access.Token)) {
	d.change(func(policy *access.Policy) { edit(&policy.Tokens[slices.IndexFunc(policy.Tokens, named(name))]) })
}

func (d *database) revoke(name string) {
	d.change(func(policy *access.Policy) { policy.Tokens = slices.DeleteFunc(policy.Tokens, named(name)) })
}

func named(name string) func(access.Token) bool {
	return func(token access.Token) bool { return token.Name == name }
}

func (d *database) refused(who, why string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.refusals = append(d.refusals, refusal{who, why})
}

func (d *database) takeRefusals() []refusal {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	refusals := d.refusals
	d.refusals = nil
	return refusals
}
