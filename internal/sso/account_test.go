package sso_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/config"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

func TestRolesAndTeamsFollowGroups(t *testing.T) {
	s := newSite(t)
	first := s.signIn(ada("operators", "readers", "unmapped")).session()
	s.wantHolder(first, "user:ada [Op Viewer] [team_a team_b]")
	if listed := rig.Call[api.List[api.User]](s.Rig, http.MethodGet, "/users", nil, nil).Items[0]; listed.Issuer != s.provider.Issuer() || listed.Email != "ada@example.com" {
		t.Errorf("the user is listed as %+v", listed)
	}

	second := s.signIn(ada("readers")).session()
	s.wantHolder(second, "user:ada [Viewer] [team_b]")
	s.wantHolder(first, "user:ada [Viewer] [team_b]")

	var got []string
	for _, entry := range s.auditLog() {
		summary, _, _ := strings.Cut(entry.Detail, " (")
		got = append(got, fmt.Sprintf("%s at %s: %s", entry.Caller, entry.Address, strings.TrimSuffix(summary, " ada")))
	}
	const by = "user:ada at 127.0.0.1: "
	if want := []string{by + "create user", by + "signed in", by + "update user", by + "signed in"}; !slices.Equal(got, want) {
		t.Errorf("the audit log has %q, want %q", got, want)
	}
}

func TestASignInThatChangesNothingKeepsTheCatalogsVersion(t *testing.T) {
	s := newSite(t)
	s.signIn(ada("operators", "readers")).session()
	before := s.catalog().Version
	s.signIn(ada("readers", "unmapped", "operators", "readers")).session()
	if after := s.catalog().Version; after != before {
		t.Errorf("the version went from %d to %d", before, after)
	}
}

func TestRolesAndTeamsThatTheCatalogLacksAreLeftOut(t *testing.T) {
	s := newSite(t)
	s.wantHolder(s.signIn(ada("outdated")).session(), "user:ada [Viewer] []")
}

func TestAStrangerGetsNoAccount(t *testing.T) {
	s := newSite(t)
	before := s.catalog().Version
	s.signIn(ada("Admins")).wantRefused(http.StatusForbidden, "You are in no group that may use Plenum", `"groups" has ["Admins"]`)
	if target := s.auditLog()[0].Target; target != `subject "1815", named "ada"` {
		t.Errorf("the audit log names %s", target)
	}
	if s.catalog().Version != before {
		t.Error("the refusal changed the catalog")
	}
}

func TestLosingTheLastGroupEndsAllAccess(t *testing.T) {
	s := newSite(t)
	session := s.signIn(ada("operators")).session()
	token := s.Token(api.NewToken{Name: "laptop", Kind: access.UserToken, User: "ada"})
	s.Apply("bindings: [{role: Dag Viewer, user: ada, dag_tag: shared}]")

	s.signIn(ada()).wantRefused(http.StatusForbidden, "no group", "in no group of oidc_groups")
	s.wantHolder(session, "nobody")
	s.wantHolder(token, "nobody")
	if user, _ := s.catalog().Access.User("ada"); len(user.Roles)+len(user.Teams) > 0 {
		t.Errorf("the user is left as %+v", user)
	}

	s.wantHolder(s.signIn(ada("readers")).session(), "user:ada [Viewer] [team_b]")
	if bindings := s.catalog().Access.Policy().Bindings; len(bindings) != 1 {
		t.Errorf("the binding should have waited for the user's return: %v", bindings)
	}
}

func TestANameGivesNobodyAnothersAccount(t *testing.T) {
	s := newSite(t)
	s.signIn(ada("readers")).session()
	before := s.catalog().Version
	for name, cause := range map[string]string{"local": "already exists", "LOCAL": "differs only in case", "ada": "already exists"} {
		s.signIn(&mockoidc.MockUser{Subject: "other", PreferredUsername: name, Groups: []string{"admins"}}).
			wantRefused(http.StatusConflict, "belongs to another user", cause)
	}
	renamed := ada("readers")
	renamed.PreferredUsername = "local"
	s.wantHolder(s.signIn(renamed).session(), "user:ada [Viewer] [team_b]")
	if s.catalog().Version != before {
		t.Error("the catalog changed")
	}
}

func TestAnEmailNamesAUserUnlessItIsMissing(t *testing.T) {
	s := newSite(t, func(settings *config.OIDC) { settings.UsernameClaim = "email" })
	s.wantHolder(s.signIn(ada("readers")).session(), "user:ada@example.com [Viewer] [team_b]")
	s.signIn(&mockoidc.MockUser{Subject: "other", Groups: []string{"readers"}}).wantRefused(http.StatusForbidden, "no username", `"email" is missing`)
}

func TestAUserOfSingleSignOnCannotSetAPassword(t *testing.T) {
	s := newSite(t)
	_, err := call[api.Changes](s, s.signIn(ada("readers")).session(), http.MethodPut, "/users/ada/password", api.NewPassword{Password: "a way around"})
	if err == nil || !strings.Contains(err.Error(), "cannot have a password") {
		t.Errorf("got %v", err)
	}
}

func TestTheLastAdminIsNeitherRemovedNorLetIn(t *testing.T) {
	s := newSite(t)
	session := s.signIn(ada("admins")).session()
	// The provider may be down, so its word alone is no lasting way in.
	if _, err := call[api.Changes](s, session, http.MethodDelete, "/tokens/admin", nil); err == nil || !strings.Contains(err.Error(), "the last Admin") {
		t.Fatalf("revoking the only Admin token: got %v", err)
	}
	token := s.Token(api.NewToken{Name: "laptop", Kind: access.UserToken, User: "ada"})
	rig.Call[api.Changes](s.Rig, http.MethodDelete, "/tokens/admin", nil, nil)

	for _, demoted := range []*mockoidc.MockUser{ada("readers"), ada()} {
		s.signIn(demoted).wantRefused(http.StatusConflict, "Plenum has no other", "the last Admin cannot be removed")
	}
	s.wantHolder(session, "nobody")

	_, err := call[api.CreatedToken](s, token, http.MethodPost, "/tokens", api.NewToken{Name: "spare", Kind: access.RoleToken, Role: access.AdminRole})
	must(t, err)
	s.wantHolder(s.signIn(ada("readers")).session(), "user:ada [Viewer] [team_b]")
}
