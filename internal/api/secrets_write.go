package api

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/secrets"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// SecretValue is what to store under a key.
type SecretValue struct {
	Value       string      `json:"value" doc:"For a connection, a URI or Airflow's JSON."`
	Team        events.Team `json:"team_name" required:"false" doc:"The owner of a new key. One that exists keeps its owner."`
	Description string      `json:"description,omitempty" doc:"Left out, it stays as it is."`
}

// NewSecret is a variable or a connection to create.
type NewSecret struct {
	Key string `json:"key"`
	SecretValue
}

// What to do about a key that exists.
const (
	overwriteExisting = "overwrite"
	skipExisting      = "skip"
	failIfExisting    = "fail"
)

type keyInput struct {
	Key string `path:"key"`
}

type setSecretInput struct {
	Key  string `path:"key"`
	Body SecretValue
}

type importInput struct {
	Filename string `query:"filename" doc:"Its extension gives the format, which is otherwise told from the content."`
	TeamName string `query:"team_name" doc:"The owner of entries that name none."`
	Existing string `query:"existing" enum:"overwrite,skip,fail" default:"overwrite"`
	RawBody  []byte
}

func (v vault) add(ctx context.Context, c *call, input *body[NewSecret]) (Changes, error) {
	return v.writeOne(ctx, c, input.Body.Key, input.Body.SecretValue, failIfExisting)
}

func (v vault) set(ctx context.Context, c *call, input *setSecretInput) (Changes, error) {
	return v.writeOne(ctx, c, input.Key, input.Body, overwriteExisting)
}

func (v vault) writeOne(ctx context.Context, c *call, key string, given SecretValue, existing string) (Changes, error) {
	entry := secrets.Entry{Kind: v.kind, Key: key, Team: given.Team, Value: given.Value, Description: given.Description}
	if v.kind == secrets.Connection {
		conn, err := secrets.ParseConn(given.Value)
		if err != nil {
			return Changes{}, invalid("%v", err)
		}
		entry.Value, entry.Description = conn.Value(), cmp.Or(entry.Description, conn.Description)
	}
	return v.write(ctx, c, []secrets.Entry{entry}, existing)
}

func (v vault) importFile(ctx context.Context, c *call, input *importInput) (Changes, error) {
	entries, err := secrets.Import(v.kind, input.Filename, input.RawBody)
	if err != nil {
		return Changes{}, invalid("%v", err)
	}
	for i := range entries {
		entries[i].Team = cmp.Or(entries[i].Team, events.Team(input.TeamName))
	}
	return v.write(ctx, c, entries, input.Existing)
}

// write stores all of the entries, or none.
func (v vault) write(ctx context.Context, c *call, entries []secrets.Entry, existing string) (Changes, error) {
	keys := make([]string, len(entries))
	for i, entry := range entries {
		entry.Team = events.TeamOfToken(string(entry.Team))
		if err := entry.Check(c.catalog.Deployment().MultiTeam); err != nil {
			return Changes{}, invalid("%v", err)
		}
		keys[i] = entry.Key
	}
	answer := Changes{Changes: []catalog.Change{}, Warnings: []string{}}
	err := v.Store.ChangeSecrets(ctx, func(tx store.SecretsTx) error {
		if err := v.checkKey(ctx, tx); err != nil {
			return err
		}
		stored, err := tx.Secrets(ctx, store.SecretFilter{Kind: string(v.kind), Keys: keys})
		if err != nil {
			return err
		}
		for _, entry := range entries {
			var old *store.Secret
			if at, found := slices.BinarySearchFunc(stored, entry.Key, func(s store.Secret, key string) int { return cmp.Compare(s.Key, key) }); found {
				old = &stored[at]
			}
			if old != nil && existing == skipExisting && c.knows(v.resource, v.thing(old.Key, old.Team, true)) {
				answer.Warnings = append(answer.Warnings, fmt.Sprintf("%s %q exists, and is left as it is", v.kind, entry.Key))
				continue
			}
			secret, action, err := v.prepare(c, entry, old, existing)
			if err != nil {
				return err
			}
			tx.Put(secret)
			answer.Changes = append(answer.Changes, v.log(c, tx, action, secret))
		}
		return nil
	})
	return answer, err
}

// prepare checks that the caller may store an entry, and encrypts it.
func (v vault) prepare(c *call, entry secrets.Entry, old *store.Secret, existing string) (secret store.Secret, action string, err error) {
	secret = store.Secret{Kind: string(v.kind), Key: entry.Key, Team: events.TeamOfToken(string(entry.Team)), Description: entry.Description}
	it := v.thing(entry.Key, "", false)
	if old != nil {
		it = v.thing(entry.Key, old.Team, true)
	}
	if old == nil || !c.knows(v.resource, it) {
		action, err = "create", c.mayCreate(v.resource, it, secret.Team)
		if owner := findTeam(c.catalog, string(secret.Team)); err == nil && secret.Team != "" && !owner.exists {
			err = huma.Error404NotFound(owner.notFound())
		}
	} else {
		action, err = "update", c.require(v.resource.Can(access.Edit), it)
		switch {
		case err != nil:
		case existing == failIfExisting:
			err = conflict("%s exists already", it)
		case entry.Team != "" && secret.Team != old.Team:
			err = conflict("%s belongs to %s, and writing a value never changes its owner: keys are unique across teams", it, old.Team.Token())
		}
		secret.Team, secret.Description = old.Team, cmp.Or(entry.Description, old.Description)
	}
	if err == nil {
		secret.Encrypted, err = v.Keyring.Encrypt(entry.Value)
	}
	return secret, action, err
}

func (v vault) log(c *call, tx store.SecretsTx, action string, secret store.Secret) catalog.Change {
	change := catalog.Change{Action: action, Kind: string(v.kind), Name: secret.Key, Details: []string{}}
	tx.Audit(c.entry(change.Kind+" "+change.Name, secret.Team, change.String()))
	return change
}

func (v vault) delete(ctx context.Context, c *call, input *keyInput) (answer Changes, err error) {
	err = v.Store.ChangeSecrets(ctx, func(tx store.SecretsTx) error {
		stored, err := tx.Secrets(ctx, store.SecretFilter{Kind: string(v.kind), Keys: []string{input.Key}})
		if err != nil {
			return err
		}
		if len(stored) == 0 {
			return c.see(v.resource, v.thing(input.Key, "", false))
		}
		if err := c.mayUse(v.resource.Can(access.Delete), v.thing(input.Key, stored[0].Team, true)); err != nil {
			return err
		}
		tx.Delete(stored[0])
		answer = Changes{Changes: []catalog.Change{v.log(c, tx, "delete", stored[0])}, Warnings: []string{}}
		return nil
	})
	return answer, err
}
