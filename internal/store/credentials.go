package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// Identify finds whose a secret is: a token's or a sign-in's.
func (s *Store) Identify(ctx context.Context, catalog *Catalog, secret string) (identity access.Identity, found bool, err error) {
	if identity, found = catalog.Access.Identify(secret, time.Now()); found {
		return identity, true, nil
	}
	if !strings.HasPrefix(secret, access.SessionPrefix) {
		return access.Identity{}, false, nil
	}
	var stamp string
	identity.Kind = access.UserToken
	err = s.db.Requests.QueryRow(ctx, `select username, stamp from plenum.session where hash = $1 and expires_at > now()`,
		access.HashToken(secret)).Scan(&identity.User, &stamp)
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return access.Identity{}, false, fmt.Errorf("look up a token: %w", err)
	}
	user, exists := catalog.Access.User(identity.User)
	return identity, err == nil && exists && stamp == passwordStamp(user), nil
}

func passwordStamp(user access.User) string { return access.HashToken(user.PasswordHash) }

// StartSession signs a user in until the given time, and returns the secret.
func (s *Store) StartSession(ctx context.Context, user access.User, until time.Time, entry Audit) (string, error) {
	secret := access.NewSecret(access.SessionPrefix)
	err := s.db.Requests.Write(ctx, func(tx *postgres.Tx) error {
		tx.Queue(`insert into plenum.session (hash, username, stamp, expires_at) values ($1, $2, $3, $4)`,
			access.HashToken(secret), user.Username, passwordStamp(user), until)
		QueueAudit(tx, entry)
		return nil
	})
	if err != nil {
		return "", fmt.Errorf("start a session: %w", err)
	}
	return secret, nil
}

// EndSession signs out.
func (s *Store) EndSession(ctx context.Context, secret string, entry Audit) error {
	err := s.db.Requests.Write(ctx, func(tx *postgres.Tx) error {
		tx.Queue(`delete from plenum.session where hash = $1`, access.HashToken(secret))
		QueueAudit(tx, entry)
		return nil
	})
	if err != nil {
		return fmt.Errorf("end a session: %w", err)
	}
	return nil
}

// EndSessions signs a user out everywhere.
func (s *Store) EndSessions(ctx context.Context, username string) error {
	if _, err := s.db.Requests.Exec(ctx, `delete from plenum.session where username = $1`, username); err != nil {
		return fmt.Errorf("end a user's sessions: %w", err)
	}
	return nil
}
