package sso

import (
	"context"

	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// settle judges a person, and brings their account in step with the verdict.
func (h *handler) settle(ctx context.Context, who person, v visit) (verdict, error) {
	held, err := h.Store.Refresh(ctx)
	if err != nil {
		return verdict{}, err
	}
	// Most sign-ins change nothing, and need not wait for the catalog's lock.
	decided := judge(stateOf(held), who, h.Settings)
	if len(catalog.Diff(stateOf(held), decided.next)) == 0 {
		return decided, nil
	}
	err = h.Ledger.ChangeCatalog(ctx, func(tx *ledger.CatalogChange) error {
		current := stateOf(tx.Catalog)
		decided = judge(current, who, h.Settings)
		tx.Save(decided.next.Catalog, decided.next.Policy, tx.Catalog.Deployment())
		for _, change := range catalog.Diff(current, decided.next) {
			tx.Audit(v.by(decided.user).entry(change.Kind+" "+change.Name, change.String()))
		}
		return nil
	})
	return decided, err
}

func stateOf(held *store.Catalog) catalog.State {
	return catalog.State{Catalog: held.Catalog(), Policy: held.Access.Policy()}
}

// warnOfMissingRoles is for the start. The configuration's own check covers the teams.
func (h *handler) warnOfMissingRoles() {
	roles := h.Store.Catalog().Access.Policy().Roles
	for group, given := range h.Settings.Groups {
		for _, role := range given.Roles {
			if !canBeHeld(role, roles) {
				h.Logger.Warn("[plenum] oidc_groups gives a role that does not exist or is a Dag role, and so is left out", "group", group, "role", role)
			}
		}
	}
}
