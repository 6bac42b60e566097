package store

import (
	"context"
	"fmt"
	"time"
)

// Posting is a message in the outbox.
type Posting struct {
	ID      int64
	Subject string
	Body    []byte
}

const (
	// PostingGrace is how long a replica has to publish a posting before another
	// may do it too.
	PostingGrace = 5 * time.Second
	// mostPostedBytes is how much of what a turn posts it keeps in memory.
	mostPostedBytes = 8 << 20
)

// Post commits a message with the turn. It is published at least once.
func (t *Turn) Post(ctx context.Context, subject string, body []byte) error {
	const insert = `insert into plenum.outbox (subject, body, due_at) values ($1, $2, $3) returning id`
	if t.postedBytes += len(body); t.postedBytes > mostPostedBytes {
		// The rest of a huge turn goes straight to the table, and is due at once.
		t.queue(insert, subject, body, t.Now)
		return t.flush(ctx)
	}
	posting := &Posting{Subject: subject, Body: body}
	t.posted = append(t.posted, posting)
	scan(t.queue(insert, subject, body, t.Now.Add(PostingGrace)), &posting.ID)
	return nil
}

// TakeOverdue returns up to limit postings that nobody published in time, and
// gives the caller the time to.
func (s *Store) TakeOverdue(ctx context.Context, limit int) (postings []*Posting, err error) {
	err = s.write(ctx, func(tx *transaction) error {
		taken, err := fetch(ctx, tx, func(p *Posting) []any { return []any{&p.ID, &p.Subject, &p.Body} }, `
			with taken as (
				update plenum.outbox set due_at = now() + $2::interval
				where id = any(array(select id from plenum.outbox where due_at <= now() order by id limit $1 for update skip locked))
				returning id, subject, body)
			select * from taken order by id`, limit, PostingGrace)
		postings = column(taken, func(p *Posting) *Posting { return p })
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
