package api

import (
	"errors"
	"net/http"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// authorizeAsAdmin asks about the creation of an item of a kind. Admin holds
// every permission, so only the kind can be the reason for a refusal.
func authorizeAsAdmin(kind string) error {
	state := catalog.Empty()
	routing := router.NewSnapshot(state.Catalog, router.Deployment{})
	held := &store.Catalog{Snapshot: routing, Access: access.NewSnapshot(state.Policy, routing)}
	admin := access.Identity{Kind: access.RoleToken, Token: "root", Role: access.AdminRole}
	c := &call{Caller: held.Access.Caller(admin), catalog: held}
	_, _, err := c.authorize(catalog.Change{Action: "create", Kind: kind, Name: "new"}, held)
	return err
}

func TestAuthorizeListsEveryCatalogKind(t *testing.T) {
	for _, kind := range catalog.Kinds() {
		if err := authorizeAsAdmin(kind); err != nil {
			t.Errorf("authorize must say who may change a %s: %v", kind, err)
		}
	}
}

func TestAuthorizeRefusesAnUnlistedKind(t *testing.T) {
	err := authorizeAsAdmin("quota")
	if refused, ok := errors.AsType[*refusal](err); !ok || refused.status != http.StatusForbidden {
		t.Errorf("got %v, want a refusal with status 403", err)
	}
}
