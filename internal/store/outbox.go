package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/klauspost/compress/s2"
)

// Message is for the out stream.
type Message struct {
	Subject string
	Body    []byte
}

// Posting is a row of the outbox: messages that one turn committed.
type Posting struct {
	ID       int64
	Messages []Message
}

const (
	// PostingGrace is how long a replica has to publish a posting before another
	// may do it too.
	PostingGrace = 5 * time.Second
	// At either of these sizes a posting takes no more.
	postingBytes, postingMessages = 1 << 20, 1000
	// mostPostings is how many of its postings a turn keeps in memory.
	mostPostings = 8
)

// mail is what a turn has posted.
type mail struct {
	posted    []*Posting
	open      []Message
	openBytes int
}

// Post commits a message with the turn. It is published at least once.
func (t *Turn) Post(ctx context.Context, subject string, body []byte) error {
	t.open = append(t.open, Message{subject, body})
	if t.openBytes += len(body); t.openBytes < postingBytes && len(t.open) < postingMessages {
		return nil
	}
	if t.savePosting(); len(t.posted) < mostPostings {
		return nil
	}
	return t.flush(ctx)
}

func (t *Turn) savePosting() {
	if len(t.open) == 0 {
		return
	}
	// The rest of a huge turn goes straight to the table, and is due at once.
	posting, due := &Posting{Messages: t.open}, t.Now
	if len(t.posted) < mostPostings {
		t.posted, due = append(t.posted, posting), due.Add(PostingGrace)
	}
	scan(t.queue(`insert into plenum.outbox (messages, due_at) values ($1, $2) returning id`, pack(t.open), due), &posting.ID)
	t.open, t.openBytes = nil, 0
}

// TakeOverdue returns up to limit postings that nobody published in time, and
// gives the caller the time to.
func (s *Store) TakeOverdue(ctx context.Context, limit int) (postings []*Posting, err error) {
	err = s.write(ctx, func(tx *transaction) error {
		type row struct {
			id     int64
			stored []byte
		}
		taken, err := fetch(ctx, tx, func(r *row) []any { return []any{&r.id, &r.stored} }, `
			with taken as (
				update plenum.outbox set due_at = now() + $2::interval
				where id = any(array(select id from plenum.outbox where due_at <= now() order by id limit $1 for update skip locked))
				returning id, messages)
			select * from taken order by id`, limit, PostingGrace)
		for _, row := range taken {
			messages, err := unpack(row.stored)
			if err != nil {
				return fmt.Errorf("row %d: %w", row.id, err)
			}
			postings = append(postings, &Posting{ID: row.id, Messages: messages})
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("take overdue messages from the outbox: %w", err)
	}
	return postings, nil
}

// Published removes postings that the out stream has acknowledged.
func (s *Store) Published(ctx context.Context, ids []int64) error {
	err := s.write(ctx, func(tx *transaction) error {
		// Losing this commit only publishes them again, so it need not wait for the disk.
		tx.queue(`select set_config('synchronous_commit', 'off', true), set_config('enable_seqscan', 'off', true)`)
		tx.queue(`delete from plenum.outbox where id = any($1)`, ids)
		return nil
	})
	if err != nil {
		return fmt.Errorf("clear the outbox: %w", err)
	}
	return nil
}

// pack is the stored form of messages: each is a line with its subject and a
// length, and then that many bytes of its body in S2's block format. Outcomes
// repeat one another, so this spares Postgres most of their bytes.
func pack(messages []Message) (packed []byte) {
	var block []byte
	for _, message := range messages {
		block = s2.Encode(block[:cap(block)], message.Body)
		packed = append(fmt.Appendf(packed, "%s %d\n", message.Subject, len(block)), block...)
	}
	return packed
}

func unpack(packed []byte) (messages []Message, err error) {
	for rest := bytes.NewBuffer(packed); rest.Len() > 0; {
		var message Message
		var length int
		if _, err := fmt.Fscanf(rest, "%s %d\n", &message.Subject, &length); err != nil || length < 0 || length > rest.Len() {
			return nil, errors.New("a posting is damaged")
		}
		if message.Body, err = s2.Decode(nil, rest.Next(length)); err != nil {
			return nil, err
		}
		messages = append(messages, message)
	}
	return messages, nil
}
