package store

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// Identify finds whose a secret is: a token's, a sign-in's or a running task's.
func (s *Store) Identify(ctx context.Context, catalog *Catalog, secret string) (identity access.Identity, found bool, err error) {
	if identity, found = catalog.Access.Identify(secret, time.Now()); found {
		return identity, true, nil
	}
	switch {
	case strings.HasPrefix(secret, access.SessionPrefix):
		var stamp string
		identity.Kind = access.UserToken
		err = s.pool.QueryRow(ctx, `select username, stamp from plenum.session where hash = $1 and expires_at > now()`,
			access.HashToken(secret)).Scan(&identity.User, &stamp)
		user, exists := catalog.Access.User(identity.User)
		found = exists && stamp == passwordStamp(user)
	case strings.HasPrefix(secret, access.TaskPrefix):
		var lease Lease
		lease.Seq, _ = DispatchSeq(strings.TrimPrefix(secret, access.TaskPrefix)) // No task has seq 0.
		identity.Kind = access.TaskToken
		err = s.pool.QueryRow(ctx, `select secret, id, team from plenum.task join plenum.lease on `+hasLease+` where task.seq = $1 and worker is not null`,
			lease.Seq).Scan(&lease.secret, &identity.Token, text(&identity.Team))
		found = subtle.ConstantTimeCompare([]byte(secret), []byte(lease.Token())) == 1
	}
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return access.Identity{}, false, fmt.Errorf("look up a token: %w", err)
	}
	return identity, found && err == nil, nil
}

func passwordStamp(user access.User) string { return access.HashToken(user.PasswordHash) }

// StartSession signs a user in until the given time, and returns the secret.
func (s *Store) StartSession(ctx context.Context, user access.User, until time.Time, entry Audit) (string, error) {
	secret := access.NewSecret(access.SessionPrefix)
	err := s.write(ctx, func(tx *transaction) error {
		tx.queue(`insert into plenum.session (hash, username, stamp, expires_at) values ($1, $2, $3, $4)`,
			access.HashToken(secret), user.Username, passwordStamp(user), until)
		tx.Audit(entry)
		return nil
	})
	if err != nil {
		return "", fmt.Errorf("start a session: %w", err)
	}
	return secret, nil
}

// EndSession signs out.
func (s *Store) EndSession(ctx context.Context, secret string, entry Audit) error {
	err := s.write(ctx, func(tx *transaction) error {
		tx.queue(`delete from plenum.session where hash = $1`, access.HashToken(secret))
		tx.Audit(entry)
		return nil
	})
	if err != nil {
		return fmt.Errorf("end a session: %w", err)
	}
	return nil
}

// EndSessions signs a user out everywhere.
func (s *Store) EndSessions(ctx context.Context, username string) error {
	if _, err := s.pool.Exec(ctx, `delete from plenum.session where username = $1`, username); err != nil {
		return fmt.Errorf("end a user's sessions: %w", err)
	}
	return nil
}
