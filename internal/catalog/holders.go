package catalog

import (
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
)

// holderCheck follows the references of users, tokens and bindings.
type holderCheck struct {
	*draft
	// stranded lists who still has each role that is being deleted.
	stranded map[string][]string
}

// holder is a user, token or binding, as a message points at it.
type holder struct {
	label string
	line  int
}

func (d *draft) checkHolders() {
	c := holderCheck{draft: d, stranded: map[string][]string{}}
	// An unchanged holder is checked only if what it names is gone, or is no longer of the same sort.
	staleRoles := roles.in(d).deletedOrAltered(func(before, after access.Role) bool { return before.Scope != after.Scope })
	staleTokens := tokens.in(d).deletedOrAltered(func(before, after access.Token) bool { return before.Kind != after.Kind })
	staleTeams, staleUsers := teams.in(d).deleted, users.in(d).deleted
	stale := len(staleRoles)+len(staleTokens)+len(staleTeams)+len(staleUsers) > 0
	staleRole := func(name string) bool { return staleRoles[name] }
	staleTeam := func(team events.Team) bool { return staleTeams[string(team)] }

	for _, user := range users.in(d).affectedItems(len(staleRoles)+len(staleTeams) > 0, func(u access.User) bool {
		return slices.ContainsFunc(u.Roles, staleRole) || slices.ContainsFunc(u.Teams, staleTeam)
	}) {
		c.checkUser(user)
	}
	for _, token := range tokens.in(d).affectedItems(len(staleRoles)+len(staleUsers) > 0, func(t access.Token) bool {
		return staleRoles[t.Role] || staleUsers[t.User]
	}) {
		c.checkToken(token)
	}
	for _, binding := range bindings.in(d).affectedItems(stale, func(b access.Binding) bool {
		return staleRoles[b.Role] || staleUsers[b.User] || staleTokens[b.Token] || staleTeam(b.Team) || staleTeam(b.DagTeam)
	}) {
		c.checkBinding(binding)
	}
	for _, name := range roles.in(d).deletedNames() {
		if holders := c.stranded[name]; len(holders) > 0 {
			d.problems.add(ErrConflict, noLine, "%s cannot be deleted while it is used by %s",
				roles.label(name), enumerate(holders))
		}
	}
}

func (c holderCheck) checkUser(user access.User) {
	h := holder{users.label(user.Username), c.line(users, user.Username)}
	// With one, they could go on signing in after the provider has let them go.
	if !user.IsLocal() && user.PasswordHash != "" {
		c.problems.add(ErrConflict, h.line, "%s uses single sign-on, and cannot have a password", h.label)
	}
	for _, role := range sortedSet(user.Roles) {
		c.checkRole(h, role, access.DeploymentScope)
	}
	for _, team := range sortedSet(user.Teams) {
		require(c.draft, h, teams, string(team))
	}
}

// checkToken leaves the team to [draft.checkTeamReferences], since a team owns its tokens.
func (c holderCheck) checkToken(token access.Token) {
	h := holder{tokens.label(token.Name), noLine}
	switch token.Kind {
	case access.UserToken:
		require(c.draft, h, users, token.User)
	case access.RoleToken:
		c.checkRole(h, token.Role, access.DeploymentScope)
	default:
	}
}

func (c holderCheck) checkBinding(binding access.Binding) {
	h := holder{"the binding of " + binding.String(), c.line(bindings, binding.Key())}
	c.checkRole(h, binding.Role, access.DagScope)
	switch {
	case binding.User != "":
		require(c.draft, h, users, binding.User)
	case binding.Team != "":
		require(c.draft, h, teams, string(binding.Team))
	case require(c.draft, h, tokens, binding.Token):
		if token, _ := tokens.in(c.draft).find(binding.Token); token.Kind.Direct() {
			c.problems.add(ErrInvalid, h.line, "%s: a %s token has fixed rights, and takes no Dag role", h.label, token.Kind)
		}
	}
	if binding.DagTeam != "" && binding.DagTeam != binding.Team {
		require(c.draft, h, teams, string(binding.DagTeam))
	}
}

func (c holderCheck) checkRole(h holder, name string, scope access.Scope) {
	table := roles.in(c.draft)
	switch role, _ := table.find(name); {
	case table.deleted[name]:
		c.stranded[name] = append(c.stranded[name], h.label)
	case !require(c.draft, h, roles, name) || role.Scope == scope:
	case scope == access.DeploymentScope:
		c.problems.add(ErrInvalid, h.line, "%s: %s is a Dag role; give it with a binding", h.label, roles.label(name))
	default:
		c.problems.add(ErrInvalid, h.line, "%s: %s is a deployment role; bind a role whose scope is dag", h.label, roles.label(name))
	}
}

// require reports whether the item that a holder names exists, and complains if not.
func require[T any](d *draft, h holder, k *kind[T], name string) bool {
	table := k.in(d)
	if table.has(name) {
		return true
	}
	hint := ""
	for _, item := range table.items {
		if other := k.name(item); k.ignoreCase && strings.EqualFold(other, name) {
			hint = "; did you mean " + quote(other) + "?"
		}
	}
	d.problems.add(ErrInvalid, h.line, "%s: %s does not exist%s", h.label, k.label(name), hint)
	return false
}
