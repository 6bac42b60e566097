package catalog_test

import (
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
)

func syncing(issuer, subject, username string, roles ...string) step {
	return func(current catalog.State) (catalog.State, error) {
		return catalog.SyncUser(current, access.User{Issuer: issuer, Subject: subject, Username: username, Roles: roles})
	}
}

func TestUsersOfAProvider(t *testing.T) {
	current, err := syncing("idp", "1", "ada", "Op")(build(t, "users: [{username: local}]"))
	if err == nil {
		current, err = catalog.CreateToken(current, access.Token{Name: "laptop", Kind: access.UserToken, User: "ada", Hash: "hash"})
	}
	if err != nil {
		t.Fatal(err)
	}
	taken := refused(catalog.ErrConflict, `user "ada" already exists`)
	tests := map[string]struct {
		take step
		want outcome
	}{
		"a newcomer":          {syncing("idp", "2", "bo"), changes(`create user bo (issuer: "idp"; subject: "2")`)},
		"a new name":          {syncing("idp", "1", "local", "Op"), changes()},
		"other roles":         {syncing("idp", "1", "ada", "Viewer"), changes(`update user ada (roles: ["Op"] → ["Viewer"])`)},
		"a local user's name": {syncing("idp", "2", "local"), refused(catalog.ErrConflict, `user "local" already exists`)},
		"another subject":     {syncing("idp", "2", "ada"), taken},
		"another issuer":      {syncing("other", "1", "ada"), taken},
		"no identity":         {syncing("", "", "local", "Admin"), refused(catalog.ErrConflict, `user "local" already exists`)},
		"pruning":             {applying("users: []", catalog.Options{Prune: true}), changes("delete user local")},
		"shutting out": {
			func(s catalog.State) (catalog.State, error) { return catalog.ShutOutUser(s, "ada") },
			changes(`update user ada (roles: ["Op"] → [])`, "delete token laptop"),
		},
		"a password": {
			func(s catalog.State) (catalog.State, error) {
				return catalog.ChangeUser(s, "ada", catalog.UserChange{PasswordHash: new("hash")})
			},
			refused(catalog.ErrConflict, `user "ada" uses single sign-on, and cannot have a password`),
		},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) { tt.want.check(t, current, tt.take) })
	}
	if exported := string(catalog.ExportUsers(current)); strings.Contains(exported, "ada") || !strings.Contains(exported, "local") {
		t.Errorf("the export should have the local user alone:\n%s", exported)
	}
}
