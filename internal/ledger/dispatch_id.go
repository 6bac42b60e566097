package ledger

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base32"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// maxDispatchIDLength is that of a 19-digit seq, a dash and the random part.
const maxDispatchIDLength = 46

var unpadded = base32.StdEncoding.WithPadding(base32.NoPadding)

// dispatchID names this one handing-over of the task.
func (l *lease) dispatchID() string {
	return string(l.appendDispatchID(make([]byte, 0, maxDispatchIDLength)))
}

// hasID reports whether this is the lease that a dispatch id speaks of.
func (l *lease) hasID(dispatchID string) bool {
	return subtle.ConstantTimeCompare(l.appendDispatchID(make([]byte, 0, maxDispatchIDLength)), []byte(dispatchID)) == 1
}

func (l *lease) appendDispatchID(b []byte) []byte {
	digest := l.digest()
	return unpadded.AppendEncode(append(strconv.AppendInt(b, l.seq, 10), '-'), digest[:16])
}

// token is the secret with which the running task reads its team's variables
// and connections. It does not give away the dispatch id, so a task cannot report
// on itself, and it ends with the lease.
func (l *lease) token() string {
	digest := l.digest()
	token := strconv.AppendInt(append(make([]byte, 0, 64), access.TaskPrefix...), l.seq, 10)
	return string(hex.AppendEncode(append(token, '-'), digest[16:]))
}

// digest has one half for the dispatch id, and one for the token. Neither says
// anything of the other, or of the tasks that were granted with the same secret.
func (l *lease) digest() [sha256.Size]byte {
	return sha256.Sum256(binary.BigEndian.AppendUint64(append(make([]byte, 0, 64), l.secret...), uint64(l.seq)))
}

// dispatchSeq finds the task that a dispatch id speaks of, or returns 0, which is no task's.
// That proves nothing: see [lease.hasID].
func dispatchSeq(dispatchID string) int64 {
	digits, _, _ := strings.Cut(dispatchID, "-")
	seq, _ := strconv.ParseInt(digits, 10, 64)
	return seq
}

// IdentifyTask finds the running task whose token a secret is.
func (l *Ledger) IdentifyTask(ctx context.Context, secret string) (identity access.Identity, found bool, err error) {
	held := lease{seq: dispatchSeq(strings.TrimPrefix(secret, access.TaskPrefix))}
	identity.Kind = access.TaskToken
	// A row's key is its first seq, so the search goes back from the task's own.
	err = l.db.Requests.QueryRow(ctx, `select secret, id, team from plenum.task,
			(select secret, worker from plenum.lease where seq <= $1 and $1 = any(seqs) order by seq desc limit 1) lease
		where task.seq = $1 and worker is not null`, held.seq).Scan(&held.secret, &identity.Token, (*string)(&identity.Team))
	if errors.Is(err, pgx.ErrNoRows) {
		return access.Identity{}, false, nil
	}
	if err != nil {
		return access.Identity{}, false, fmt.Errorf("look up a task's token: %w", err)
	}
	return identity, subtle.ConstantTimeCompare([]byte(secret), []byte(held.token())) == 1, nil
}
