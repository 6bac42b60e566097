package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// Below leastCopied tasks, COPY's own round trips cost more than it saves.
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
	_, err = t.conn.Conn().PgConn().CopyFrom(ctx, bytes.NewReader(copyData(tasks, t.Now)),
		`copy plenum.task (`+recordedColumns+`) from stdin (format binary)`)
	const uniqueViolation = "23505"
	if refusal, found := errors.AsType[*pgconn.PgError](err); found && refusal.Code == uniqueViolation {
		// By itself, since an aborted transaction cannot prepare what would be sent with it.
		return false, t.conn.Conn().PgConn().Exec(ctx, `rollback to copying`).Close()
	}
	return err == nil, err
}

// copyData has recordedColumns in COPY's binary format.
func copyData(tasks []Task, receivedAt time.Time) []byte {
	const header, columns, usualRow = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00", 23, 350
	size := 0
	for i := range tasks {
		size += usualRow + len(tasks[i].Payload)
	}
	b := append(make([]byte, 0, size), header...)
	for i := range tasks {
		t := &tasks[i]
		b = binary.BigEndian.AppendUint16(b, columns)
		b = appendTexts(b, t.ID, string(t.Kind), t.DagID, t.RunID, t.TaskID)
		b = appendInt4(appendInt4(b, t.MapIndex), t.TryNumber)
		b = appendTexts(b, string(t.Team), t.Pool, t.Executor, string(t.ExecutorTeam))
		b = appendInt8(appendInt4(b, t.PoolSlots), t.PriorityWeight)
		b = appendBool(appendBool(b, t.Resolved), t.Unreadable)
		b = appendTexts(b, t.asked.pool, t.asked.executor, t.asked.bundle, string(t.asked.team))
		b = appendBytea(appendInt4(b, t.revision), t.Payload)
		b = appendTime(appendInt8(b, t.Seq), receivedAt)
	}
	return binary.BigEndian.AppendUint16(b, math.MaxUint16)
}
