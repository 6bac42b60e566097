//go:build unix

package local

import (
	"errors"
	"fmt"
	"os/user"
	"strconv"
	"syscall"
)

// account is the user that tasks run as.
type account struct {
	name       string
	home       string
	credential syscall.Credential
}

// findAccount looks up a user by name, or else by uid, for a worker that has
// the given effective uid.
func findAccount(nameOrID string, workerID int) (*account, error) {
	if workerID != 0 {
		return nil, fmt.Errorf("only root can change user, and this worker has uid %d", workerID)
	}
	found, err := user.Lookup(nameOrID)
	if _, unknown := errors.AsType[user.UnknownUserError](err); unknown {
		id, notNumber := parseID(nameOrID)
		if notNumber != nil {
			return nil, errors.New("there is no such user")
		}
		found, err = user.LookupId(nameOrID)
		if _, unknown := errors.AsType[user.UnknownUserIdError](err); unknown {
			// Containers often use a uid that has no entry. It must not keep root's group.
			return &account{name: nameOrID, home: "/", credential: syscall.Credential{Uid: id, Gid: id}}, nil
		}
	}
	if err != nil {
		return nil, fmt.Errorf("look up the user: %w", err)
	}
	return accountOf(found)
}

func accountOf(found *user.User) (*account, error) {
	groups, err := found.GroupIds()
	if err != nil {
		return nil, fmt.Errorf("look up the user's groups: %w", err)
	}
	var ids []uint32
	for _, text := range append([]string{found.Uid, found.Gid}, groups...) {
		id, err := parseID(text)
		if err != nil {
			return nil, fmt.Errorf("read the user's ids: %w", err)
		}
		ids = append(ids, id)
	}
	credential := syscall.Credential{Uid: ids[0], Gid: ids[1], Groups: ids[2:]}
	return &account{name: found.Username, home: found.HomeDir, credential: credential}, nil
}

func parseID(text string) (uint32, error) {
	id, err := strconv.ParseUint(text, 10, 32)
	return uint32(id), err
}
