package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// Below leastCopied rows, COPY's own round trips cost more than it saves.
	leastCopied = 200
	// A repeat aborts a COPY and leaves an error in Postgres's log. They come in
	// bursts, as when a scheduler restarts, so none is tried for a while after one.
	copyPause = time.Minute
)

// copyTasks is the quick way to record many tasks, on the bet that none was sent
// before. The unique index still decides, and if one was, nothing is recorded.
func (t *Turn) copyTasks(ctx context.Context, tasks []Task) (copied bool, err error) {
	if len(tasks) < leastCopied || t.Now.Sub(time.UnixMicro(t.store.repeatedAt.Load())) < copyPause ||
		slices.ContainsFunc(tasks, func(task Task) bool { return task.Unreadable }) {
		return false, nil
	}
	t.queue(`savepoint copying`)
	if err := t.flush(ctx); err != nil {
		return false, err
	}
	err = t.copy(ctx, `task (`+recordedColumns+`)`, &copyReader[Task]{rows: tasks, at: t.Now, appendRow: appendTask})
	const uniqueViolation = "23505"
	if refusal, found := errors.AsType[*pgconn.PgError](err); found && refusal.Code == uniqueViolation {
		// By itself, since an aborted transaction cannot prepare what would be sent with it.
		return false, t.conn.Conn().PgConn().Exec(ctx, `rollback to copying`).Close()
	}
	return err == nil, err
}

// copyEndings goes on after it has returned, so the endings must not change.
func (t *Turn) copyEndings(ctx context.Context, endings []Ending) error {
	// In order, each goes where the last went in the index.
	ordered := column(endings, func(ending *Ending) *Ending { return ending })
	slices.SortFunc(ordered, func(a, b *Ending) int { return cmp.Compare(a.Seq, b.Seq) })
	return t.copyAhead(ctx, `outcome (`+outcomeColumns+`)`, &copyReader[*Ending]{rows: ordered, at: t.Now, appendRow: appendEnding})
}

// copyReader has rows in COPY's binary format. It encodes them as they are read,
// so that Postgres starts on the first while the rest are made.
type copyReader[T any] struct {
	rows      []T
	at        time.Time
	appendRow func(b []byte, row *T, at time.Time) []byte
	pending   bytes.Buffer
	next      int
}

func (r *copyReader[T]) Read(into []byte) (int, error) {
	const header, trailer = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00", "\xff\xff"
	for ; r.next < len(r.rows) && r.pending.Len() < len(into); r.next++ {
		if r.next == 0 {
			r.pending.WriteString(header)
		}
		r.pending.Write(r.appendRow(r.pending.AvailableBuffer(), &r.rows[r.next], r.at))
		if r.next == len(r.rows)-1 {
			r.pending.WriteString(trailer)
		}
	}
	return r.pending.Read(into)
}

// appendEnding writes outcomeColumns.
func appendEnding(b []byte, ending **Ending, endedAt time.Time) []byte {
	const columns = 7
	e := *ending
	b = appendTexts(appendInt8(append(b, 0, columns), e.Seq), string(e.State), string(e.Reason), e.Message)
	return appendTime(appendText(appendTimeOrNull(b, e.StartedAt), e.Worker), endedAt)
}

// appendTask writes recordedColumns.
func appendTask(b []byte, t *Task, receivedAt time.Time) []byte {
	const columns = 23
	b = appendTexts(append(b, 0, columns), t.ID, string(t.Kind), t.DagID, t.RunID, t.TaskID)
	b = appendInt4(appendInt4(b, t.MapIndex), t.TryNumber)
	b = appendTexts(b, string(t.Team), t.Pool, t.Executor, string(t.ExecutorTeam))
	b = appendInt8(appendInt4(b, t.PoolSlots), t.PriorityWeight)
	b = appendBool(appendBool(b, t.Resolved), t.Unreadable)
	b = appendTexts(b, t.asked.pool, t.asked.executor, t.asked.bundle, string(t.asked.team))
	b = appendBytea(appendInt4(b, t.revision), t.Payload)
	return appendTime(appendInt8(b, t.Seq), receivedAt)
}
