package broker

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// badgePrefix sets the users that a guard let in apart from a server's others.
const badgePrefix = "plenum-token:"

// badge is a connection's user name: "plenum-token:FINGERPRINT:TOKEN NAME". It
// holds no secret, and is all that any replica needs to judge the connection.
type badge string

// newBadge gives another badge for a new token of the same name, and for the
// same token with other permissions.
func newBadge(tokenName, tokenHash string, p permissions) badge {
	fingerprint := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", tokenHash, p.publish, p.subscribe, p.denied))
	return badge(fmt.Sprintf("%s%x:%s", badgePrefix, fingerprint[:16], tokenName))
}

// asBadge reports false for a user name that no guard gave out.
func asBadge(user string) (badge, bool) {
	return badge(user), strings.HasPrefix(user, badgePrefix)
}

func (b badge) tokenName() string {
	_, name, _ := strings.Cut(strings.TrimPrefix(string(b), badgePrefix), ":")
	return name
}

// inspector judges badges by one snapshot, each only once however many
// connections wear it.
type inspector struct {
	snapshot *access.Snapshot
	verdicts map[badge]string
}

func newInspector(snapshot *access.Snapshot) inspector {
	return inspector{snapshot: snapshot, verdicts: map[badge]string{}}
}

// objection says why a badge is no longer good, and is empty if it still is.
func (i inspector) objection(b badge) string {
	verdict, known := i.verdicts[b]
	if !known {
		verdict = i.judge(b)
		i.verdicts[b] = verdict
	}
	return verdict
}

func (i inspector) judge(b badge) string {
	tokens, name := i.snapshot.Policy().Tokens, b.tokenName()
	index := slices.IndexFunc(tokens, func(token access.Token) bool { return token.Name == name })
	if index < 0 {
		return "its token was revoked"
	}
	token := tokens[index]
	if token.ExpiresAt != nil && !time.Now().Before(*token.ExpiresAt) {
		return "its token has expired"
	}
	if current, _ := permissionsOf(i.snapshot.Caller(token.Identity())); newBadge(name, token.Hash, current) != b {
		return "its token was replaced, or has other permissions now"
	}
	return ""
}
