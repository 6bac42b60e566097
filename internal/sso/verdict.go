package sso

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/router"
)

// verdict is what a sign-in comes to.
type verdict struct {
	// next is the catalog from now on, even after a refusal.
	next catalog.State
	// user is the person's account, and has no name if they have none.
	user access.User
	// refusal is nil if they are let in.
	refusal *refusal
}

// judge decides a sign-in. It is pure.
func judge(current catalog.State, who person, settings config.OIDC) verdict {
	known, returning := current.UserOf(who.Issuer, who.Subject)
	v := verdict{next: current, user: known}
	refused := func(status int, cause, format string, args ...any) verdict {
		v.refusal = &refusal{status: status, message: fmt.Sprintf(format, args...), cause: cause}
		return v
	}

	given, member := membership(who.groups, settings.Groups)
	who.Roles, who.Teams = usable(given, current)
	var next catalog.State
	var err error
	switch {
	case member && !returning && who.Username == "":
		return refused(http.StatusForbidden, fmt.Sprintf("the claim %q is missing, unverified or not a valid name", settings.UsernameClaim),
			"Your identity provider gave no username that Plenum can use. Ask an Admin to look at oidc_username_claim.")
	case member:
		next, err = catalog.SyncUser(current, who.User)
	case returning:
		next, err = catalog.ShutOutUser(current, known.Username)
	default:
		next = current
	}

	switch {
	case errors.Is(err, catalog.ErrConflict) && returning:
		return refused(http.StatusConflict, err.Error(),
			"Your groups no longer make you Admin, and Plenum has no other. You can sign in again once there is one.")
	case errors.Is(err, catalog.ErrConflict):
		return refused(http.StatusConflict, err.Error(),
			"The username %q belongs to another user of Plenum. Ask an Admin to free it.", who.Username)
	case err != nil:
		return refused(http.StatusForbidden, err.Error(), "Plenum cannot keep an account for you. An Admin finds the cause in the audit log.")
	}
	v.next = next
	if !member {
		return refused(http.StatusForbidden, fmt.Sprintf("in no group of oidc_groups: the claim %q has %q", settings.GroupsClaim, who.groups),
			"You are in no group that may use Plenum. Ask an Admin which group to join.")
	}
	v.user, _ = next.UserOf(who.Issuer, who.Subject)
	return v
}

// membership adds up what groups give, and reports whether any of them is mapped.
func membership(groups []string, mapped map[string]config.Membership) (sum config.Membership, member bool) {
	for _, group := range groups {
		if given, found := mapped[group]; found {
			sum.Roles, sum.Teams, member = append(sum.Roles, given.Roles...), append(sum.Teams, given.Teams...), true
		}
	}
	return sum, member
}

// usable leaves out the roles and teams that the catalog lacks, so that deleting
// one does not lock out everybody whose group names it.
func usable(given config.Membership, current catalog.State) ([]string, []events.Team) {
	return slices.DeleteFunc(given.Roles, func(name string) bool { return !canBeHeld(name, current.Roles) }),
		slices.DeleteFunc(given.Teams, func(name events.Team) bool {
			return !slices.ContainsFunc(current.Teams, func(team router.Team) bool { return team.Name == name })
		})
}

func canBeHeld(name string, roles []access.Role) bool {
	return slices.ContainsFunc(roles, func(role access.Role) bool { return role.Name == name && role.Scope == access.DeploymentScope })
}
