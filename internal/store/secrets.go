package store

import (
	"context"
	"fmt"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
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

// Secrets lists secrets by kind and key. Running tasks wait for it, so it does not
// share the connections of other lists.
func (s *Store) Secrets(ctx context.Context, filter SecretFilter) (secrets []Secret, err error) {
	ctx, cancel := context.WithTimeout(ctx, postgres.ReadTimeout)
	defer cancel()
	err = s.db.Requests.Write(ctx, func(tx *postgres.Tx) error {
		secrets, err = ReadSecrets(ctx, tx, filter)
		return err
	})
	return secrets, err
}

// ReadSecrets is [Store.Secrets] inside a transaction.
func ReadSecrets(ctx context.Context, tx *postgres.Tx, filter SecretFilter) ([]Secret, error) {
	tx.Queue(`select set_config('plan_cache_mode', 'force_custom_plan', true)`) // The filter's empty fields then drop out.
	secrets, err := postgres.Fetch(ctx, tx, func(s *Secret) []any { return []any{&s.Kind, &s.Key, (*string)(&s.Team), &s.Description, &s.Encrypted} }, `
		select kind, key, coalesce(team_name, ''), description, value from plenum.secret
		where $1 in (kind, '') and ($2::text[] is null or key = any($2)) and $3 in (team_name, '')
		order by kind, key limit nullif($4, 0)`, filter.Kind, filter.Keys, string(filter.Team), filter.Limit)
	if err != nil {
		return nil, fmt.Errorf("read variables and connections: %w", err)
	}
	return secrets, nil
}

// SecretsTx is a transaction in which nobody else changes secrets.
type SecretsTx struct{ tx *postgres.Tx }

// ChangeSecrets runs change in a [SecretsTx], and commits unless it fails.
func (s *Store) ChangeSecrets(ctx context.Context, change func(SecretsTx) error) error {
	return s.db.Requests.Write(ctx, func(tx *postgres.Tx) error {
		tx.Lock(postgres.SecretsLock)
		return change(SecretsTx{tx})
	})
}

// Put stores a secret. One that exists keeps its team.
func (v SecretsTx) Put(secret Secret) {
	v.tx.Queue(`insert into plenum.secret (kind, key, team_name, description, value) values ($1, $2, nullif($3, ''), $4, $5)
		on conflict (kind, key) do update set description = excluded.description, value = excluded.value`,
		secret.Kind, secret.Key, string(secret.Team), secret.Description, secret.Encrypted)
}

// Delete removes a secret.
func (v SecretsTx) Delete(secret Secret) {
	v.tx.Queue(`delete from plenum.secret where kind = $1 and key = $2`, secret.Kind, secret.Key)
}

// Secrets lists secrets by kind and key.
func (v SecretsTx) Secrets(ctx context.Context, filter SecretFilter) ([]Secret, error) {
	return ReadSecrets(ctx, v.tx, filter)
}

// Audit logs entries, if the transaction commits.
func (v SecretsTx) Audit(entries ...Audit) { QueueAudit(v.tx, entries...) }
