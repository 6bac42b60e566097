package access

import (
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

// Snapshot is a policy and the catalog that it speaks of, indexed for decisions.
// It never changes.
type Snapshot struct {
	policy  Policy
	catalog *router.Snapshot

	roles  map[string]permissionSet
	users  map[string]*User
	tokens map[string]*Token // by hash
}

// NewSnapshot indexes a policy, which the caller must not change afterwards.
func NewSnapshot(policy Policy, catalog *router.Snapshot) *Snapshot {
	return new(Snapshot).With(policy, catalog)
}

// With returns what [NewSnapshot] would, and leaves s as it is. It shares the
// indexes of s for the lists that are the very same slices, and the permission
// set of each role that has not changed, since those are slow to parse.
func (s *Snapshot) With(policy Policy, catalog *router.Snapshot) *Snapshot {
	next := *s
	next.policy, next.catalog = policy, catalog
	if !sameSlice(s.policy.Roles, policy.Roles) {
		old := make(map[string]Role, len(s.policy.Roles))
		for _, role := range s.policy.Roles {
			old[role.Name] = role
		}
		next.roles = make(map[string]permissionSet, len(policy.Roles))
		for _, role := range policy.Roles {
			known, found := old[role.Name]
			if found && known.Scope == role.Scope && slices.Equal(known.Permissions, role.Permissions) {
				next.roles[role.Name] = s.roles[role.Name]
			} else {
				next.roles[role.Name] = role.permissionSet()
			}
		}
	}
	if !sameSlice(s.policy.Users, policy.Users) {
		next.users = make(map[string]*User, len(policy.Users))
		for i, user := range policy.Users {
			next.users[user.Username] = &policy.Users[i]
		}
	}
	if !sameSlice(s.policy.Tokens, policy.Tokens) {
		next.tokens = make(map[string]*Token, len(policy.Tokens))
		for i, token := range policy.Tokens {
			next.tokens[token.Hash] = &policy.Tokens[i]
		}
	}
	return &next
}

// sameSlice reports whether two slices are the same memory, and so have the same items.
func sameSlice[T any](a, b []T) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }

// Policy returns the policy, which the caller must not change.
func (s *Snapshot) Policy() Policy { return s.policy }

// User finds a user by name.
func (s *Snapshot) User(username string) (User, bool) {
	if user, found := s.users[username]; found {
		return *user, true
	}
	return User{}, false
}

// Identity is who a credential belongs to.
type Identity struct {
	Kind Kind
	// User is empty unless Kind is [UserToken].
	User string
	// Token is the token's name, or a task's id. It is empty for a user who signed in.
	Token string
	// Role is a [RoleToken]'s, and Team that of any token that is not a user's.
	Role string
	Team events.Team
}

// String names the caller, for the audit log.
func (i Identity) String() string {
	switch {
	case i.Kind == TaskToken:
		return "task:" + i.Token
	case i.User != "":
		return "user:" + i.User
	}
	return "token:" + i.Token
}

// Identify finds whose a token is, unless it is unknown or has expired.
func (s *Snapshot) Identify(secret string, now time.Time) (Identity, bool) {
	token, found := s.tokens[HashToken(secret)]
	if !found || token.ExpiresAt != nil && !now.Before(*token.ExpiresAt) {
		return Identity{}, false
	}
	return token.Identity(), true
}

// Identity is who the token's bearer is.
func (t Token) Identity() Identity {
	return Identity{Kind: t.Kind, User: t.User, Token: t.Name, Role: t.Role, Team: t.Team}
}

// Caller is an identity with all that one snapshot grants it.
type Caller struct {
	Identity
	Roles []string
	Teams []events.Team

	snapshot *Snapshot
	admin    bool
	// The caller's bindings, by the Dag id or the tag that they name.
	byID, byTag map[string][]Binding
}

// Caller gathers an identity's grants, in time that does not depend on the
// number of Dags.
func (s *Snapshot) Caller(identity Identity) *Caller {
	c := &Caller{Identity: identity, snapshot: s, byID: map[string][]Binding{}, byTag: map[string][]Binding{}}
	if identity.Team != "" {
		c.Teams = []events.Team{identity.Team}
	}
	switch identity.Kind {
	case UserToken:
		user, _ := s.User(identity.User)
		c.Roles, c.Teams = user.Roles, user.Teams
	case RoleToken:
		c.Roles = []string{identity.Role}
	default:
		return c
	}
	c.admin = slices.Contains(c.Roles, AdminRole)
	for _, binding := range s.policy.Bindings {
		switch {
		case !c.IsBoundBy(binding):
		case binding.DagID != "":
			c.byID[binding.DagID] = append(c.byID[binding.DagID], binding)
		default:
			c.byTag[binding.DagTag] = append(c.byTag[binding.DagTag], binding)
		}
	}
	return c
}

// IsAdmin reports whether the caller holds the role Admin.
func (c *Caller) IsAdmin() bool { return c.admin }

// IsBoundBy reports whether a binding is to the caller, its token or one of its teams.
func (c *Caller) IsBoundBy(binding Binding) bool {
	return !c.Kind.Direct() && (binding.User != "" && binding.User == c.User ||
		binding.Token != "" && binding.Token == c.Token ||
		binding.Team != "" && slices.Contains(c.Teams, binding.Team))
}

// Covers reports whether a binding applies to a Dag of the given team.
func (b Binding) Covers(dag router.Dag, team events.Team) bool {
	return (b.DagID == dag.ID || b.DagTag != "" && slices.Contains(dag.Tags, b.DagTag)) && (b.DagTeam == "" || b.DagTeam == team)
}
