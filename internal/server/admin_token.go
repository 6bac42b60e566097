package server

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/catalog"
	"github.com/plenum-dispatch/plenum/internal/config"
)

// givenTokenName names the token that PLENUM_ADMIN_TOKEN gives. A new value
// takes the old one's place.
const givenTokenName = "admin-env"

// withAdminToken makes sure of an Admin token for whoever runs the server. That
// is also the way back in: they can give one, or remove the file to get a new one.
func (s *Server) withAdminToken(before, state catalog.State) (catalog.State, error) {
	path, fresh := s.path(config.AdminTokenFile), false
	if s.AdminToken = strings.TrimSpace(s.options.AdminToken); s.AdminToken == "" {
		content, err := os.ReadFile(path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return state, fmt.Errorf("read the Admin token: %w", err)
		}
		if s.AdminToken = strings.TrimSpace(string(content)); s.AdminToken == "" {
			s.AdminToken, fresh = access.NewSecret(access.TokenPrefix), true
			if err := writeFile(path, s.AdminToken); err != nil {
				return state, err
			}
			s.log.Info("wrote an Admin token", "file", path)
		}
	}

	token := access.Token{
		Name: "admin", Kind: access.RoleToken, Role: access.AdminRole,
		Hash: access.HashToken(s.AdminToken), CreatedAt: time.Now().UTC().Truncate(time.Microsecond),
	}
	named := func(other access.Token) bool { return other.Name == token.Name }
	switch {
	case slices.ContainsFunc(state.Tokens, func(other access.Token) bool { return other.Hash == token.Hash }):
		return state, nil
	case strings.TrimSpace(s.options.AdminToken) != "":
		token.Name = givenTokenName
		state.Tokens = slices.DeleteFunc(slices.Clone(state.Tokens), named)
	case !fresh && len(before.Tokens)+len(before.Users) > 0: // A new database has revoked nothing.
		s.log.Warn("the token in this file was revoked: to get a new one, remove the file and start again", "file", path)
		return state, nil
	case slices.ContainsFunc(state.Tokens, named):
		token.Name += "-" + token.Hash[:8] // Another replica's, or one whose file was lost.
	}
	return catalog.CreateToken(state, token)
}

// writeFile writes a line for its owner's eyes alone, whole or not at all.
func writeFile(path, line string) error {
	file, err := os.CreateTemp(filepath.Dir(path), ".writing-")
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	defer os.Remove(file.Name())
	_, err = file.WriteString(line + "\n")
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return nil
}
