package catalog

import (
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// A name can be used again, so the grants that mention it go when it does. Else
// the next team, Dag, user or token of that name would inherit them.

func forgetTeams(policy *access.Policy, deleted map[string]bool) {
	gone := func(team events.Team) bool { return deleted[string(team)] }
	for i, user := range policy.Users {
		policy.Users[i].Teams = slices.DeleteFunc(slices.Clone(user.Teams), gone)
	}
	policy.Bindings = slices.DeleteFunc(policy.Bindings, func(b access.Binding) bool { return gone(b.Team) || gone(b.DagTeam) })
}

func forgetDags(policy *access.Policy, deleted map[string]bool) {
	revokeDagLevel(policy, deleted)
	policy.Bindings = slices.DeleteFunc(policy.Bindings, func(b access.Binding) bool { return deleted[b.DagID] })
}

func forgetUsers(policy *access.Policy, deleted map[string]bool) {
	revoked := map[string]bool{}
	policy.Tokens = slices.DeleteFunc(policy.Tokens, func(token access.Token) bool {
		revoked[token.Name] = deleted[token.User]
		return revoked[token.Name]
	})
	forgetTokens(policy, revoked)
	policy.Bindings = slices.DeleteFunc(policy.Bindings, func(b access.Binding) bool { return deleted[b.User] })
}

func forgetTokens(policy *access.Policy, deleted map[string]bool) {
	policy.Bindings = slices.DeleteFunc(policy.Bindings, func(b access.Binding) bool { return deleted[b.Token] })
}

// revokeDagLevel takes the Dags' Dag-level permissions from every role.
func revokeDagLevel(policy *access.Policy, dagIDs map[string]bool) {
	for i, role := range policy.Roles {
		policy.Roles[i].Permissions = slices.DeleteFunc(slices.Clone(role.Permissions), func(name string) bool {
			return dagIDs[parsed(name).DagID]
		})
	}
}
