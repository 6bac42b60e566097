package catalog

import (
	"strings"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// holderCheck follows the references of users, tokens and bindings.
type holderCheck struct {
	*draft
	oldRoles, roles map[string]access.Role
	teams           map[string]router.Team
	users           map[string]access.User
	tokens          map[string]access.Token
	// stranded lists who still has each role that is being deleted.
	stranded map[string][]string
}

// holder is a user, token or binding, as a message points at it.
type holder struct {
	label string
	line  int
}

func (d *draft) checkHolders() {
	c := holderCheck{
		draft: d, oldRoles: roles.byName(d.before), roles: roles.byName(d.after), teams: teams.byName(d.after),
		users: users.byName(d.after), tokens: tokens.byName(d.after), stranded: map[string][]string{},
	}
	for _, user := range d.after.Users {
		c.checkUser(user)
	}
	for _, token := range d.after.Tokens {
		c.checkToken(token)
	}
	for _, binding := range d.after.Bindings {
		c.checkBinding(binding)
	}
	for _, role := range d.before.Roles {
		if holders := c.stranded[role.Name]; len(holders) > 0 {
			d.problems.add(ErrConflict, noLine, "%s cannot be deleted while it is used by %s", roles.label(role.Name), enumerate(holders))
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
		require(c.draft, h, teams, c.teams, string(team))
	}
}

// checkToken leaves the team to [draft.checkTeamReferences], since a team owns its tokens.
func (c holderCheck) checkToken(token access.Token) {
	h := holder{tokens.label(token.Name), noLine}
	switch token.Kind {
	case access.UserToken:
		require(c.draft, h, users, c.users, token.User)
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
		require(c.draft, h, users, c.users, binding.User)
	case binding.Team != "":
		require(c.draft, h, teams, c.teams, string(binding.Team))
	case require(c.draft, h, tokens, c.tokens, binding.Token) && c.tokens[binding.Token].Kind.Direct():
		c.problems.add(ErrInvalid, h.line, "%s: a %s token has fixed rights, and takes no Dag role", h.label, c.tokens[binding.Token].Kind)
	}
	if binding.DagTeam != "" && binding.DagTeam != binding.Team {
		require(c.draft, h, teams, c.teams, string(binding.DagTeam))
	}
}

func (c holderCheck) checkRole(h holder, name string, scope access.Scope) {
	role, exists := c.roles[name]
	_, existed := c.oldRoles[name]
	switch {
	case existed && !exists:
		c.stranded[name] = append(c.stranded[name], h.label)
	case !require(c.draft, h, roles, c.roles, name) || role.Scope == scope:
	case scope == access.DeploymentScope:
		c.problems.add(ErrInvalid, h.line, "%s: %s is a Dag role; give it with a binding", h.label, roles.label(name))
	default:
		c.problems.add(ErrInvalid, h.line, "%s: %s is a deployment role; bind a role whose scope is dag", h.label, roles.label(name))
	}
}

// require reports whether the item that a holder names exists, and complains if not.
func require[T any](d *draft, h holder, k *kind[T], items map[string]T, name string) bool {
	if _, exists := items[name]; exists {
		return true
	}
	hint := ""
	for other := range items {
		if k.ignoreCase && strings.EqualFold(other, name) {
			hint = "; did you mean " + quote(other) + "?"
		}
	}
	d.problems.add(ErrInvalid, h.line, "%s: %s does not exist%s", h.label, k.label(name), hint)
	return false
}
