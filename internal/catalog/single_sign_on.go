package catalog

import "github.com/plenum-dispatch/plenum/internal/access"

// SyncUser creates or replaces the user whom an identity provider vouches for.
// A known one keeps their username, which tokens, bindings and the audit log go
// by. A newcomer's must be free, so nobody gets another's account by its name.
func SyncUser(current State, user access.User) (State, error) {
	d := newDraft(current, Options{})
	known, found := current.UserOf(user.Issuer, user.Subject)
	if !found {
		return users.create(d, user)
	}
	user.Username = known.Username
	return users.update(d, known.Username, func(old *access.User) { *old = user })
}

// ShutOutUser takes a user's roles, teams and tokens. Their bindings stay, for
// when they are let in again.
func ShutOutUser(current State, username string) (State, error) {
	d := newDraft(current, Options{})
	tokens.in(d).deleteFunc(func(token access.Token) bool { return token.User == username })
	return users.update(d, username, func(user *access.User) { user.Roles, user.Teams = nil, nil })
}
