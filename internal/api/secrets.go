package api

import (
	"context"
	"fmt"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/secrets"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// StoredSecret is a stored variable or connection, without its value.
type StoredSecret struct {
	Key         string      `json:"key" doc:"A variable's key, or a connection's id."`
	Team        events.Team `json:"team_name"`
	Description string      `json:"description"`
}

// ResolvedSecret is a value as a team's task gets it.
type ResolvedSecret struct {
	Key         string `json:"key"`
	Value       string `json:"value" doc:"For a connection, Airflow's JSON."`
	Description string `json:"description"`
	Source      string `json:"source" enum:"file,environment,database"`
}

// Export is a file that import reads.
type Export struct {
	Content string `json:"content"`
	Count   int    `json:"count"`
}

type secretInput struct {
	Key      string `path:"key"`
	TeamName string `query:"team_name" doc:"Whose task to resolve it for. A task's token needs none."`
}

type exportInput struct {
	Format   string `query:"format" enum:"json,yaml,env" default:"json"`
	TeamName string `query:"team_name" doc:"Only this team's. _global selects those that have none."`
}

type teamInput struct {
	TeamName string `query:"team_name" doc:"Only this team's. _global selects those that have none."`
}

// vault serves one kind of secret.
type vault struct {
	*server
	kind     secrets.Kind
	resource access.Resource
}

func (s *server) secretRoutes() {
	for _, v := range []vault{{s, secrets.Variable, access.Variables}, {s, secrets.Connection, access.Connections}} {
		one, many := string(v.kind), string(v.kind)+"s"
		read, create := v.resource.Can(access.Read), v.resource.Can(access.Create)
		// A task asks for what it needs by name, and has no use for the rest.
		browse := needs{anyOf: []access.Permission{read}, notDirect: true}
		write := anyOf(create, v.resource.Can(access.Edit))

		register(s, route{id: "list-" + many, pattern: "GET /" + many, summary: "List stored " + many + ", without their values", needs: browse}, v.list)
		register(s, route{id: "get-" + one, pattern: "GET /" + many + "/{key}", summary: "Resolve a " + one + " as a team's task would", needs: anyOf(read)}, v.get)
		register(s, route{id: "add-" + one, pattern: "POST /" + many, summary: "Store a new " + one, needs: anyOf(create)}, v.add)
		register(s, route{id: "set-" + one, pattern: "PUT /" + many + "/{key}", summary: "Store a " + one + ", new or not", needs: write}, v.set)
		register(s, route{id: "delete-" + one, pattern: "DELETE /" + many + "/{key}", summary: "Delete a stored " + one, needs: anyOf(v.resource.Can(access.Delete))}, v.delete)
		register(s, route{id: "export-" + many, pattern: "GET /export/" + many, summary: "Export stored " + many + ", with their values", needs: browse}, v.export)
		register(s, route{
			id: "import-" + many, pattern: "POST /import/" + many, summary: "Import what airflow " + many + " export writes, whole or not at all",
			needs: write, maxBytes: importBytes,
		}, v.importFile)
	}
	register(s, route{
		id: "rotate-fernet-key", pattern: "POST /fernet/rotate", summary: "Encrypt every stored value with the first Fernet key",
		needs: anyOf(access.Passwords.Can(access.Edit)),
	}, s.rotate)
}

func (v vault) thing(key string, team events.Team, exists bool) thing {
	return thing{noun: string(v.kind), name: key, target: access.Target{Team: team}, exists: exists}
}

// readable lists the stored secrets that the caller may read, of one team or of all.
func (v vault) readable(ctx context.Context, c *call, teamName string) ([]store.Secret, error) {
	stored, err := v.Store.Secrets(ctx, store.SecretFilter{Kind: string(v.kind)})
	return listOf(stored, func(secret store.Secret) (store.Secret, bool) {
		return secret, (teamName == "" || teamName == secret.Team.Token()) && c.May(v.resource.Can(access.Read), access.Target{Team: secret.Team})
	}).Items, err
}

func (v vault) list(ctx context.Context, c *call, input *teamInput) (List[StoredSecret], error) {
	stored, err := v.readable(ctx, c, input.TeamName)
	return listOf(stored, func(secret store.Secret) (StoredSecret, bool) {
		return StoredSecret{Key: secret.Key, Team: secret.Team, Description: secret.Description}, true
	}), err
}

func (v vault) get(ctx context.Context, c *call, input *secretInput) (ResolvedSecret, error) {
	multiTeam := c.catalog.Deployment().MultiTeam
	team := events.TeamOfToken(input.TeamName)
	if input.TeamName == "" && c.Kind == access.TaskToken {
		team = c.Team
	}
	if err := c.require(v.resource.Can(access.Read), v.thing(input.Key, team, true)); err != nil {
		return ResolvedSecret{}, err
	}
	// The environment spells teams in upper case, so only a real team's name may get there.
	if owner := findTeam(c.catalog, string(team)); team != "" && !owner.exists {
		return ResolvedSecret{}, huma.Error404NotFound(owner.notFound())
	}
	if err := secrets.CheckKey(v.kind, input.Key, multiTeam); err != nil {
		return ResolvedSecret{}, invalid("%v", err)
	}

	value, source, found, err := v.Sources.Lookup(v.kind, team, input.Key)
	if err != nil || found {
		return ResolvedSecret{Key: input.Key, Value: value, Source: source}, err
	}
	stored, err := v.Store.Secrets(ctx, store.SecretFilter{Kind: string(v.kind), Keys: []string{input.Key}})
	if err != nil {
		return ResolvedSecret{}, err
	}
	if len(stored) == 0 || multiTeam && stored[0].Team != "" && stored[0].Team != team {
		return ResolvedSecret{}, huma.Error404NotFound(v.thing(input.Key, "", false).notFound())
	}
	value, err = v.decrypt(stored[0])
	return ResolvedSecret{Key: input.Key, Value: value, Description: stored[0].Description, Source: "database"}, err
}

func (v vault) export(ctx context.Context, c *call, input *exportInput) (Export, error) {
	stored, err := v.readable(ctx, c, input.TeamName)
	if err != nil {
		return Export{}, err
	}
	entries, counts := make([]secrets.Entry, len(stored)), map[events.Team]int{}
	for i, secret := range stored {
		counts[secret.Team]++
		entries[i] = secrets.Entry{Kind: v.kind, Key: secret.Key, Team: secret.Team, Description: secret.Description}
		if entries[i].Value, err = v.decrypt(secret); err != nil {
			return Export{}, err
		}
	}
	content, err := secrets.Export(v.kind, input.Format, entries)
	if err != nil {
		return Export{}, invalid("%v", err)
	}
	// It changes nothing, but whoever reads the log will want to know.
	var logged []store.Audit
	for team, count := range counts {
		logged = append(logged, c.entry(string(v.kind)+"s", team, fmt.Sprintf("exported %d", count)))
	}
	return Export{Content: string(content), Count: len(entries)}, v.Store.Audit(ctx, logged...)
}
