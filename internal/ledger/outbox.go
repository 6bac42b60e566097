package ledger

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/klauspost/compress/s2"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// Message is for the out stream.
type Message struct {
	Subject string
	Body    []byte
}

// OutboxRow is messages that one transaction committed. They are published at least once.
type OutboxRow struct {
	ID       int64
	Messages []Message
}

const (
	// OutboxGrace is how long a replica has to publish a row before another may do it too.
	OutboxGrace = 5 * time.Second
	// At either of these sizes a row takes no more.
	maxRowBytes, maxRowMessages = 1 << 20, 1000
	// maxKeptRows is how many of its rows a transaction keeps in memory.
	maxKeptRows = 8
)

// outSubject is a team's subject for outcomes, or for run requests.
type outSubject struct {
	team events.Team
	runs bool
}

func (s outSubject) String() string {
	if s.runs {
		return events.RunSubject(s.team)
	}
	return events.OutcomeSubject(s.team)
}

// outboxWriter holds what a transaction has yet to put in the outbox.
type outboxWriter struct {
	// arrays has the JSON array that is being filled for each subject, without its closing bracket.
	arrays map[outSubject]*[]byte
	// messages are the arrays that are full, and bytes is their size.
	messages []Message
	bytes    int
	// overflow counts the rows that are queued and not kept.
	overflow int
	// scratch is reused for each object on its way into an array.
	scratch []byte
}

// enqueueMessage adds an object to the array that goes out on a subject.
func (t *tx) enqueueMessage(subject outSubject, object []byte) {
	w := &t.outbox
	array := w.arrays[subject]
	if array != nil && len(*array)+len(object)+len(",]") > events.MaxMessageBytes {
		t.closeArray(subject, *array)
		array = nil
	}
	if array == nil {
		if w.arrays == nil {
			w.arrays = map[outSubject]*[]byte{}
		}
		w.arrays[subject] = new(append(append(make([]byte, 0, 4*len(object)), '['), object...))
		return
	}
	if needed := len(object) + len(",]"); cap(*array)-len(*array) < needed {
		*array = slices.Grow(*array, max(needed, len(*array))) // Doubled, since append would copy it at every quarter more.
	}
	*array = append(append(*array, ','), object...)
}

func (t *tx) closeArray(subject outSubject, array []byte) {
	w := &t.outbox
	w.messages = append(w.messages, Message{subject.String(), append(array, ']')})
	if w.bytes += len(array); w.bytes >= maxRowBytes || len(w.messages) >= maxRowMessages {
		t.queueOutboxRow()
	}
}

func (t *tx) queueOutboxRow() {
	w := &t.outbox
	row, due := &OutboxRow{Messages: w.messages}, t.now
	if len(t.effects.Outbox) < maxKeptRows {
		t.effects.Outbox, due = append(t.effects.Outbox, row), due.Add(OutboxGrace)
	} else {
		w.overflow++ // The rest of a huge transaction is published from the table, and is due at once.
	}
	postgres.Scan(t.sql.Queue(`insert into plenum.outbox (messages, due_at) values ($1, $2) returning id`, pack(w.messages), due), &row.ID)
	w.messages, w.bytes = nil, 0
}

// limitOutboxMemory sends the rows that are not kept, so that they need not all be in memory.
func (t *tx) limitOutboxMemory(ctx context.Context) error {
	if t.outbox.overflow == 0 {
		return nil
	}
	t.outbox.overflow = 0
	return t.sql.Flush(ctx)
}

func (t *tx) saveOutbox() {
	for subject, array := range t.outbox.arrays {
		t.closeArray(subject, *array)
	}
	if len(t.outbox.messages) > 0 {
		t.queueOutboxRow()
	}
}

// TakeOverdue returns up to limit rows that nobody published in time, and gives the caller
// the time to. A row that cannot be decoded is set aside: it stays in the table, and is never due.
func (l *Ledger) TakeOverdue(ctx context.Context, limit int) (rows []*OutboxRow, more bool, err error) {
	type storedRow struct {
		id     int64
		packed []byte
	}
	err = l.db.Dispatch.Write(ctx, func(sql *postgres.Tx) error {
		taken, err := postgres.Fetch(ctx, sql, func(r *storedRow) []any { return []any{&r.id, &r.packed} }, `
			with taken as (
				update plenum.outbox set due_at = now() + $2::interval
				where id = any(array(select id from plenum.outbox where due_at <= now() order by id limit $1 for update skip locked))
				returning id, messages)
			select * from taken order by id`, limit, OutboxGrace)
		for _, stored := range taken {
			if messages, err := unpack(stored.packed); err == nil {
				rows = append(rows, &OutboxRow{ID: stored.id, Messages: messages})
			} else {
				l.config.Logger.Error("a row of the outbox is damaged, and is set aside unpublished", "id", stored.id, "error", err)
				sql.Queue(`update plenum.outbox set due_at = 'infinity' where id = $1`, stored.id)
			}
		}
		more = len(taken) == limit
		return err
	})
	if err != nil {
		return nil, false, fmt.Errorf("take overdue messages from the outbox: %w", err)
	}
	return rows, more, nil
}

// Published removes rows that the out stream has acknowledged.
func (l *Ledger) Published(ctx context.Context, ids []int64) error {
	err := l.db.Dispatch.WriteByIndex(ctx, func(sql *postgres.Tx) error {
		// Losing this commit only publishes them again, so it need not wait for the disk.
		sql.Queue(`select set_config('synchronous_commit', 'off', true)`)
		sql.Queue(`delete from plenum.outbox where id = any($1)`, ids)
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
			return nil, errors.New("a message has no valid heading")
		}
		if message.Body, err = s2.Decode(nil, rest.Next(length)); err != nil {
			return nil, err
		}
		messages = append(messages, message)
	}
	return messages, nil
}
