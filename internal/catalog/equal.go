package catalog

import (
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// These compare items without reflection, since [Diff] calls them for each item
// of a list that has changed. A test holds each to every field of its type.

func equalValues[T comparable](a, b T) bool { return a == b }

func equalPointers[V any](a, b *V, equal func(V, V) bool) bool {
	return a == b || a != nil && b != nil && equal(*a, *b)
}

func equalTeams(a, b router.Team) bool {
	return a.Name == b.Name && a.Weight == b.Weight && a.IsPaused == b.IsPaused &&
		equalPointers(a.MaxSlots, b.MaxSlots, equalValues)
}

func equalRoles(a, b access.Role) bool {
	return a.Name == b.Name && a.Scope == b.Scope &&
		(sameSlice(a.Permissions, b.Permissions) || slices.Equal(a.Permissions, b.Permissions))
}

func equalUsers(a, b access.User) bool {
	return a.Username == b.Username && a.Email == b.Email && a.FirstName == b.FirstName && a.LastName == b.LastName &&
		a.PasswordHash == b.PasswordHash && a.Issuer == b.Issuer && a.Subject == b.Subject &&
		slices.Equal(a.Roles, b.Roles) && slices.Equal(a.Teams, b.Teams)
}

func equalTokens(a, b access.Token) bool {
	return a.Name == b.Name && a.Kind == b.Kind && a.User == b.User && a.Role == b.Role && a.Team == b.Team &&
		a.Hash == b.Hash && a.CreatedAt.Equal(b.CreatedAt) && equalPointers(a.ExpiresAt, b.ExpiresAt, time.Time.Equal)
}

// sameSlice reports whether two slices are the same memory, and so have the same items.
func sameSlice[T any](a, b []T) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }
