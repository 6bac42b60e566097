package catalog

import (
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// A name can be used again, so the grants that mention it go when it does. Else
// the next team, Dag, user or token of that name would inherit them.

func forgetTeams(d *draft, deleted map[string]bool) {
	gone := func(team events.Team) bool { return deleted[string(team)] }
	users.in(d).updateFunc(
		func(user access.User) bool { return slices.ContainsFunc(user.Teams, gone) },
		func(user *access.User) { user.Teams = slices.DeleteFunc(slices.Clone(user.Teams), gone) })
	bindings.in(d).deleteFunc(func(b access.Binding) bool { return gone(b.Team) || gone(b.DagTeam) })
}

func forgetDags(d *draft, deleted map[string]bool) {
	revokeDagLevel(d, deleted)
	bindings.in(d).deleteFunc(func(b access.Binding) bool { return deleted[b.DagID] })
}

func forgetUsers(d *draft, deleted map[string]bool) {
	tokens.in(d).deleteFunc(func(token access.Token) bool { return deleted[token.User] })
	bindings.in(d).deleteFunc(func(b access.Binding) bool { return deleted[b.User] })
}

func forgetTokens(d *draft, deleted map[string]bool) {
	bindings.in(d).deleteFunc(func(b access.Binding) bool { return deleted[b.Token] })
}

// revokeDagLevel takes the Dags' Dag-level permissions from every role.
func revokeDagLevel(d *draft, dagIDs map[string]bool) {
	revoked := func(name string) bool { return dagIDs[parsed(name).DagID] }
	roles.in(d).updateFunc(
		func(role access.Role) bool { return slices.ContainsFunc(role.Permissions, revoked) },
		func(role *access.Role) { role.Permissions = slices.DeleteFunc(slices.Clone(role.Permissions), revoked) })
}
