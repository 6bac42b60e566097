package store

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base32"
	"encoding/binary"
	"encoding/hex"
	"strconv"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// MaxDispatchIDLength is that of a 19-digit seq, a dash and the random part.
const MaxDispatchIDLength = 46

var unpadded = base32.StdEncoding.WithPadding(base32.NoPadding)

// DispatchID names this one handing-over of the task.
func (l *Lease) DispatchID() string {
	return string(l.appendDispatchID(make([]byte, 0, MaxDispatchIDLength)))
}

// HasID reports whether this is the lease that a dispatch id speaks of.
func (l *Lease) HasID(dispatchID string) bool {
	return subtle.ConstantTimeCompare(l.appendDispatchID(make([]byte, 0, MaxDispatchIDLength)), []byte(dispatchID)) == 1
}

func (l *Lease) appendDispatchID(b []byte) []byte {
	digest := l.digest()
	return unpadded.AppendEncode(append(strconv.AppendInt(b, l.Seq, 10), '-'), digest[:16])
}

// Token is the secret with which the running task reads its team's variables
// and connections. It does not give away the dispatch id, so a task cannot report
// on itself, and it ends with the lease.
func (l *Lease) Token() string {
	digest := l.digest()
	token := strconv.AppendInt(append(make([]byte, 0, 64), access.TaskPrefix...), l.Seq, 10)
	return string(hex.AppendEncode(append(token, '-'), digest[16:]))
}

// digest has one half for the dispatch id, and one for the token. Neither says
// anything of the other, or of the tasks that were granted with the same secret.
func (l *Lease) digest() [sha256.Size]byte {
	return sha256.Sum256(binary.BigEndian.AppendUint64(append(make([]byte, 0, 64), l.secret...), uint64(l.Seq)))
}

// DispatchSeq finds the task that a dispatch id speaks of. That proves nothing:
// see [Lease.HasID].
func DispatchSeq(dispatchID string) (int64, bool) {
	digits, _, _ := strings.Cut(dispatchID, "-")
	seq, err := strconv.ParseInt(digits, 10, 64)
	return seq, err == nil
}
