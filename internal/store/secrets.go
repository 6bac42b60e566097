package store

import (
	"context"
	"fmt"

	"github.com/plenum-dispatch/plenum/events"
)

// Secret is a stored variable or connection. The store never sees its value plain.
type Secret struct {
	Kind, Key   string
	Team        events.Team
	Description string
	Encrypted   []byte
}

// SecretFilter selects secrets. Empty fields select all.
type SecretFilter struct {
	Kind string
	Keys []string
	Team events.Team
	// Limit is 0 for all.
	Limit int
}

// Secrets lists secrets by kind and key.
func (s *Store) Secrets(ctx context.Context, filter SecretFilter) (secrets []Secret, err error) {
	err = s.read(ctx, func(tx *transaction) error {
		secrets, err = tx.Secrets(ctx, filter)
		return err
	})
	return secrets, err
}

// Secrets lists secrets by kind and key.
func (tx *transaction) Secrets(ctx context.Context, filter SecretFilter) ([]Secret, error) {
	secrets, err := fetch(ctx, tx, func(s *Secret) []any { return []any{&s.Kind, &s.Key, text(&s.Team), &s.Description, &s.Encrypted} }, `
		select kind, key, coalesce(team_name, ''), description, value from plenum.secret
		where $1 in (kind, '') and ($2::text[] is null or key = any($2)) and $3 in (team_name, '')
		order by kind, key limit nullif($4, 0)`, filter.Kind, filter.Keys, string(filter.Team), filter.Limit)
	if err != nil {
		return nil, fmt.Errorf("read variables and connections: %w", err)
	}
	return secrets, nil
}

// Vault is a transaction in which nobody else changes secrets.
type Vault struct{ *transaction }

// ChangeSecrets runs change in a [Vault], and commits unless it fails.
func (s *Store) ChangeSecrets(ctx context.Context, change func(Vault) error) error {
	return s.write(ctx, func(tx *transaction) error {
		tx.lock(secretsLock)
		return change(Vault{tx})
	})
}

// Put stores a secret. One that exists keeps its team.
func (v Vault) Put(secret Secret) {
	v.queue(`insert into plenum.secret (kind, key, team_name, description, value) values ($1, $2, nullif($3, ''), $4, $5)
		on conflict (kind, key) do update set description = excluded.description, value = excluded.value`,
		secret.Kind, secret.Key, string(secret.Team), secret.Description, secret.Encrypted)
}

// Delete removes a secret.
func (v Vault) Delete(secret Secret) {
	v.queue(`delete from plenum.secret where kind = $1 and key = $2`, secret.Kind, secret.Key)
}
