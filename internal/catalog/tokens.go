package catalog

import (
	"errors"
	"fmt"
	"slices"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// CreateToken adds a token. Its times are stored in UTC.
func CreateToken(current State, token access.Token) (State, error) {
	if err := checkToken(token); err != nil {
		return State{}, refusal(ErrInvalid, noLine, "%s: %v", tokens.label(token.Name), err)
	}
	if slices.ContainsFunc(current.Tokens, func(other access.Token) bool { return other.Hash == token.Hash && other.Name != token.Name }) {
		return State{}, refusal(ErrConflict, noLine, "%s has the same secret as another token", tokens.label(token.Name))
	}
	token.CreatedAt = token.CreatedAt.UTC()
	if token.ExpiresAt != nil {
		token.ExpiresAt = new(token.ExpiresAt.UTC())
	}
	return tokens.create(newDraft(current, Options{}), token)
}

// RevokeToken deletes a token and its bindings.
func RevokeToken(current State, name string) (State, error) {
	return tokens.delete(newDraft(current, Options{}), name)
}

var storedKinds = []access.Kind{access.UserToken, access.RoleToken, access.SchedulerToken, access.WorkerToken, access.MetricsToken}

func checkToken(token access.Token) error {
	switch kind := token.Kind; {
	case !slices.Contains(storedKinds, kind):
		return fmt.Errorf("kind must be user, role, scheduler, worker or metrics, not %s", quote(kind))
	case kind == access.UserToken && token.User == "":
		return errors.New("a user token needs a user")
	case kind == access.RoleToken && token.Role == "":
		return errors.New("a role token needs a role")
	case kind != access.UserToken && token.User != "":
		return fmt.Errorf("a %s token takes no user", kind)
	case kind != access.RoleToken && token.Role != "":
		return fmt.Errorf("a %s token takes no role", kind)
	case kind != access.RoleToken && kind != access.WorkerToken && token.Team != "":
		return fmt.Errorf("a %s token takes no team; only role and worker tokens do", kind)
	case token.Hash == "":
		return errors.New("a token needs a secret")
	}
	return nil
}
