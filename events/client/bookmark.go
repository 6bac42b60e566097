package client

import (
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

var errLostPlace = errors.New("the consumer is not where the follower left off")

// bookmark is how far a follower with no name has come.
//
// An ordered consumer would go by the sequence number alone. But a stream that
// is restored, or made anew, uses its numbers again, and the follower would pass
// over what it has never seen. So it resumes at the last message that it had,
// and starts over unless that is still the same message.
type bookmark struct {
	sequence uint64 // Zero before the first message.
	stored   time.Time
	// delivered counts the messages of the present consumer.
	delivered uint64
}

// resume describes a consumer that begins at the bookmark.
func (b *bookmark) resume(stream jetstream.StreamState) jetstream.ConsumerConfig {
	if b.delivered = 0; b.sequence > stream.LastSeq {
		*b = bookmark{}
	}
	return jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: max(b.sequence, 1),
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: 5 * time.Minute,
	}
}

// advance moves the bookmark to a message, and reports whether that is news.
// After an error the follower has to resume.
func (b *bookmark) advance(message jetstream.Msg) (news bool, err error) {
	at, err := message.Metadata()
	if b.delivered++; err != nil || at.Sequence.Consumer != b.delivered {
		return false, errLostPlace
	}
	if b.delivered > 1 || b.sequence == 0 {
		b.sequence, b.stored = at.Sequence.Stream, at.Timestamp
		return true, nil
	}
	if at.Sequence.Stream != b.sequence || !at.Timestamp.Equal(b.stored) {
		*b = bookmark{}
		return false, errLostPlace
	}
	return false, nil
}
