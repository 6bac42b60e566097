package catalog

import (
	"fmt"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

var roles = &kind[access.Role]{
	noun: "role", section: "roles", nameKey: "name",
	list:       func(s *State) *[]access.Role { return &s.Roles },
	name:       func(r access.Role) string { return r.Name },
	equal:      equalRoles,
	blank:      blankRole,
	checkName:  nameCheck("role name"),
	ignoreCase: true,
	builtIn:    builtInRoleNames(),
	tidy:       tidyRole,
	fields: []field[access.Role]{
		newField("scope", func(r *access.Role) *access.Scope { return &r.Scope }, reader.scope, showText, checkScope),
		newField("permissions", func(r *access.Role) *[]string { return &r.Permissions }, reader.permissions, showList).
			comparedBy(comparePermissions),
	},
}

var users = &kind[access.User]{
	noun: "user", section: "users", nameKey: "username",
	list:  func(s *State) *[]access.User { return &s.Users },
	name:  func(u access.User) string { return u.Username },
	equal: equalUsers,
	blank: func(name string) access.User {
		return access.User{Username: name, Roles: []string{}, Teams: []events.Team{}}
	},
	checkName:  nameCheck("username"),
	ignoreCase: true,
	tidy:       func(u *access.User) { u.Roles, u.Teams = sortedSet(u.Roles), sortedSet(u.Teams) },
	cascade:    forgetUsers,
	foreign:    func(u access.User) bool { return !u.IsLocal() },
	fields: []field[access.User]{
		newField("email", func(u *access.User) *string { return &u.Email }, reader.text, showText, checkOptionalName),
		newField("firstname", func(u *access.User) *string { return &u.FirstName }, reader.text, showText, checkOptionalName),
		newField("lastname", func(u *access.User) *string { return &u.LastName }, reader.text, showText, checkOptionalName),
		newField("roles", func(u *access.User) *[]string { return &u.Roles }, reader.names, showList),
		newField("teams", func(u *access.User) *[]events.Team { return &u.Teams }, reader.teams, showList),
		hashField("password", func(u *access.User) *string { return &u.PasswordHash }),
		storedField("issuer", func(u *access.User) *string { return &u.Issuer }, showText),
		storedField("subject", func(u *access.User) *string { return &u.Subject }, showText, checkOptionalName),
	},
}

var tokens = &kind[access.Token]{
	noun:      "token",
	list:      func(s *State) *[]access.Token { return &s.Tokens },
	name:      func(t access.Token) string { return t.Name },
	equal:     equalTokens,
	blank:     func(name string) access.Token { return access.Token{Name: name} },
	checkName: nameCheck("token name"),
	cascade:   forgetTokens,
	fields: []field[access.Token]{
		storedField("kind", func(t *access.Token) *access.Kind { return &t.Kind }, showText),
		storedField("username", func(t *access.Token) *string { return &t.User }, showText),
		storedField("role", func(t *access.Token) *string { return &t.Role }, showText),
		storedField("team_name", func(t *access.Token) *events.Team { return &t.Team }, showText),
		storedField("expires_at", func(t *access.Token) **time.Time { return &t.ExpiresAt }, showTime),
		hashField("secret", func(t *access.Token) *string { return &t.Hash }),
	},
}

// hashField declares a hash, of which [Diff] tells only that it is set or changed.
func hashField[T any](key string, place func(*T) *string) field[T] {
	show := func(hash string) string {
		if hash == "" {
			return null
		}
		return "set"
	}
	return storedField(key, place, show).comparedBy(func(before, after *T) []string {
		if *place(before) == *place(after) {
			return nil
		}
		return []string{key + " changed"}
	})
}

// comparePermissions names only those that come and go: a role may have hundreds.
func comparePermissions(before, after *access.Role) (details []string) {
	if added := without(after.Permissions, before.Permissions); len(added) > 0 {
		details = append(details, "permissions added: "+showList(added))
	}
	if removed := without(before.Permissions, after.Permissions); len(removed) > 0 {
		details = append(details, "permissions removed: "+showList(removed))
	}
	return details
}

// without returns a copy of items that has none of the unwanted ones.
func without[T comparable](items, unwanted []T) []T {
	set := make(map[T]bool, len(unwanted))
	for _, item := range unwanted {
		set[item] = true
	}
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return set[item] })
}

func checkScope(scope access.Scope) error {
	if scope != access.DeploymentScope && scope != access.DagScope {
		return fmt.Errorf("must be %s or %s, not %s", access.DeploymentScope, access.DagScope, quote(scope))
	}
	return nil
}

func checkOptionalName(text string) error {
	if text == "" {
		return nil
	}
	return events.CheckName(text)
}
