package server

import (
	"context"
	"fmt"

	"github.com/plenum-dispatch/plenum/internal/secrets"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// openSecrets finds the Fernet keys, and refuses to go on unless they open
// everything that is stored.
func (s *Server) openSecrets(ctx context.Context) (*secrets.Keyring, *secrets.Sources, error) {
	keys, origin := s.settings.FernetKeys, "[core] fernet_key"
	if len(keys) == 0 {
		var err error
		origin = s.path("fernet.key")
		if keys, _, err = secrets.KeyFile(origin); err != nil {
			return nil, nil, err
		}
	}
	keyring, err := secrets.NewKeyring(keys)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", origin, err)
	}
	stored, err := s.store.Secrets(ctx, store.SecretFilter{})
	if err != nil {
		return nil, nil, err
	}
	for _, secret := range stored {
		if _, err := keyring.Decrypt(secret.Encrypted); err != nil {
			return nil, nil, fmt.Errorf("the Fernet key in %s does not open the stored %s %q: put the key that it was stored with in "+
				"[core] fernet_key, after any new one and a comma", origin, secret.Kind, secret.Key)
		}
	}
	sources, err := secrets.NewSources(s.options.Environ, s.settings.VariablesFile, s.settings.ConnectionsFile)
	return keyring, sources, err
}
