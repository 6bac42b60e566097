package catalog

import (
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// CreateUser adds a user.
func CreateUser(current State, user access.User) (State, error) {
	return users.create(newDraft(current, Options{}), user)
}

// DeleteUser deletes a user, with their tokens and bindings.
func DeleteUser(current State, username string) (State, error) {
	return users.delete(newDraft(current, Options{}), username)
}

// UserChange is the argument of [ChangeUser].
type UserChange struct {
	AddRoles, RemoveRoles []string
	AddTeams, RemoveTeams []events.Team
	// PasswordHash is left as it is when nil. The empty one removes the password.
	PasswordHash *string
}

// ChangeUser changes a user. Adding what they have is no error. Removing what
// they lack is [ErrNotFound], lest a slip of the keys pass for a revocation.
func ChangeUser(current State, username string, change UserChange) (State, error) {
	d := newDraft(current, Options{})
	return users.update(d, username, func(user *access.User) {
		user.Roles, user.Teams = slices.Concat(user.Roles, change.AddRoles), slices.Concat(user.Teams, change.AddTeams)
		for _, role := range without(change.RemoveRoles, user.Roles) {
			d.problems.add(ErrNotFound, noLine, "%s does not hold %s", users.label(username), roles.label(role))
		}
		for _, team := range without(change.RemoveTeams, user.Teams) {
			d.problems.add(ErrNotFound, noLine, "%s is not in %s", users.label(username), teams.label(string(team)))
		}
		user.Roles, user.Teams = without(user.Roles, change.RemoveRoles), without(user.Teams, change.RemoveTeams)
		if change.PasswordHash != nil {
			user.PasswordHash = *change.PasswordHash
		}
	})
}

// checkLastAdmin keeps an installation from locking everyone out. One that has
// no working Admin yet, as after an import of users, can still be changed.
func (d *draft) checkLastAdmin() {
	had, hadWorking := admins(d.before.Policy)
	has, hasWorking := admins(access.Policy{Users: users.in(d).items, Tokens: tokens.in(d).items})
	if had && !has || hadWorking && !hasWorking {
		d.problems.add(ErrConflict, noLine, "the last Admin cannot be removed; first give Admin to a user who has a password, or to a token that never expires")
	}
}

// admins reports whether anyone holds Admin for good, and whether one of those
// has a lasting way to get in.
func admins(policy access.Policy) (exist, working bool) {
	hasToken := map[string]bool{}
	for _, token := range policy.Tokens {
		if token.ExpiresAt != nil {
			continue
		}
		if token.Role == access.AdminRole {
			return true, true
		}
		hasToken[token.User] = true
	}
	for _, user := range policy.Users {
		if slices.Contains(user.Roles, access.AdminRole) {
			exist, working = true, working || user.PasswordHash != "" || hasToken[user.Username]
		}
	}
	return exist, working
}
