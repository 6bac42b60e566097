package api

import (
	"context"
	"errors"
	"fmt"

	"github.com/danielgtaylor/huma/v2"

	"github.com/plenum-dispatch/plenum/internal/secrets"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// Rotation counts the stored values that were encrypted again.
type Rotation struct {
	Rotated int `json:"rotated"`
	Total   int `json:"total"`
}

// checkKey keeps a replica from storing values that the others cannot read. It
// may have started with a key of its own while nothing was stored.
func (v vault) checkKey(ctx context.Context, tx store.SecretsTx) error {
	sample, err := tx.Secrets(ctx, store.SecretFilter{Limit: 1})
	if err == nil && len(sample) > 0 {
		_, err = v.decrypt(sample[0])
	}
	return err
}

func (s *server) decrypt(secret store.Secret) (string, error) {
	value, err := s.Keyring.Decrypt(secret.Encrypted)
	if errors.Is(err, secrets.ErrWrongKey) {
		return "", huma.Error503ServiceUnavailable("this replica lacks the Fernet key of the stored values: give every replica the same [core] fernet_key")
	}
	return value, err
}

func (s *server) rotate(ctx context.Context, c *call, _ *none) (rotation Rotation, err error) {
	err = s.Store.ChangeSecrets(ctx, func(tx store.SecretsTx) error {
		stored, err := tx.Secrets(ctx, store.SecretFilter{})
		if err != nil {
			return err
		}
		for _, secret := range stored {
			var changed bool
			if secret.Encrypted, changed, err = s.Keyring.Rotate(secret.Encrypted); err != nil {
				return conflict("%s %q: %v", secret.Kind, secret.Key, err)
			}
			if rotation.Total++; changed {
				rotation.Rotated++
				tx.Put(secret)
			}
		}
		tx.Audit(c.entry("fernet key", "", fmt.Sprintf("encrypted %d of %d values again", rotation.Rotated, rotation.Total)))
		return nil
	})
	return rotation, err
}
