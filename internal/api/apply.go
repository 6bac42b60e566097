package api

import (
	"context"
	"net/http"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
)

// smallCatalogBytes is the most that a caller with only some rights may apply.
// Parsing takes many times a file's size in memory.
const smallCatalogBytes = 1 << 20

type applyInput struct {
	DryRun    bool   `query:"dry_run" doc:"Say what would change, and change nothing."`
	Prune     bool   `query:"prune" doc:"Delete what the file's sections do not name."`
	AllowMove bool   `query:"allow_move" doc:"Let a Dag move to another team."`
	RawBody   []byte `contentType:"application/yaml"`
}

func (s *server) applyRoutes() {
	register(s, route{
		id: "apply", pattern: "POST /catalog", summary: "Apply a catalog, in YAML or JSON, whole or not at all",
		needs:    anyOf(access.Dags.Can(access.Edit), access.Pools.Can(access.Create), access.Pools.Can(access.Edit)),
		maxBytes: catalog.MaxBytes + 1,
	}, s.apply)
}

func (s *server) apply(ctx context.Context, c *call, input *applyInput) (Changes, error) {
	if !c.managesCatalog() && len(input.RawBody) > smallCatalogBytes {
		return Changes{}, refuse(http.StatusForbidden, "%s lacks DAGs.can_create, which a catalog over 1 MiB takes", c.Identity)
	}
	file, err := catalog.Parse(input.RawBody)
	if err != nil {
		return Changes{}, err
	}
	if _, hasDags := file.Names("dags"); hasDags && !input.DryRun {
		s.catchUp(ctx, input.AllowMove)
	}
	return s.change(ctx, c, func(e *edit) (catalog.State, error) {
		if err := e.mayApply(file, input.Prune); err != nil {
			return catalog.State{}, err
		}
		e.dryRun = input.DryRun
		return file.Apply(e.current, catalog.Options{Prune: input.Prune, AllowMove: input.AllowMove, Owned: e.owned})
	})
}

// managesCatalog reports whether the caller applies teams, bundles, pools and
// Dags for everybody, as Admin and the scheduler do.
func (c *call) managesCatalog() bool { return c.CheckAnywhere(access.Dags.Can(access.Create)).Allowed }

// mayApply checks what a file names, where [call.authorize] checks what it
// changes. Otherwise whether an entry changes anything would tell its values.
func (c *call) mayApply(file *catalog.File, prune bool) error {
	for _, section := range []struct {
		name     string
		resource access.Resource
	}{{"teams", access.Teams}, {"bundles", access.Bundles}, {"roles", access.Roles}, {"users", access.Users}, {"bindings", access.Bindings}} {
		if _, present := file.Names(section.name); present {
			if err := c.require(section.resource.Can(access.Edit), thing{noun: "section", name: section.name}); err != nil {
				return err
			}
		}
	}
	if c.managesCatalog() {
		return nil
	}
	if prune || file.SetsAccessControl() {
		return refuse(http.StatusForbidden, "%s lacks DAGs.can_create, which pruning and access_control take", c.Identity)
	}
	dagIDs, _ := file.Names("dags")
	for _, id := range dagIDs {
		if dag := findDag(c.catalog, id); c.see(access.Dags, dag) != nil {
			return c.cannotDefine(id)
		}
	}
	return c.rehearse(file)
}
