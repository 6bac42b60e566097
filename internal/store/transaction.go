package store

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Advisory locks are pairs of numbers. The first keeps ours apart from those of
// anything else in the database.
const (
	lockSpace = 0x706c6e6d // "plnm"

	migrationLock = 1
	intakeLock    = 2
	admissionLock = 3
	secretsLock   = 4
)

// transaction sends its statements in as few round trips
// as their answers allow.
type transaction struct {
	conn  *pgxpool.Conn
	batch *pgx.Batch
	// ahead gets the result of the statements that were sent ahead, if any are under way.
	ahead chan error
}

// transact runs do in a transaction of the given mode, and commits unless it fails.
// The settings are calls of set_config, each after a comma.
func (s *Store) transact(ctx context.Context, mode, settings string, do func(*transaction) error) error {
	conn, err := s.pool.Acquire(ctx)
	if err != nil {
		return fmt.Errorf("connect to Postgres: %w", err)
	}
	defer conn.Release() // The pool drops a connection that is still in a transaction.

	tx := &transaction{conn: conn, batch: &pgx.Batch{}}
	tx.queue("begin " + mode)
	// A replica that freezes must not keep the others from their turns.
	tx.queue(`select set_config('jit', 'off', true), set_config('idle_in_transaction_session_timeout', '15s', true)` + settings)
	if err = do(tx); err == nil {
		tx.queue("commit")
		err = tx.flush(ctx)
	}
	_ = tx.catchUp() // Anything is still under way only if do has failed.
	if err != nil && conn.Conn().PgConn().TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		_, _ = conn.Exec(ctx, "rollback") // It only saves the connection.
	}
	return err
}

func (s *Store) write(ctx context.Context, do func(*transaction) error) error {
	return s.transact(ctx, "isolation level read committed", "", do)
}

// read runs do on one consistent view. Its queries are planned for their
// arguments each time, since a filter may match one row or millions.
func (s *Store) read(ctx context.Context, do func(*transaction) error) error {
	return s.transact(ctx, "isolation level repeatable read read only", `, set_config('plan_cache_mode', 'force_custom_plan', true)`, do)
}

func (tx *transaction) queue(sql string, args ...any) *pgx.QueuedQuery {
	return tx.batch.Queue(sql, args...)
}

func (tx *transaction) lock(which int) {
	tx.queue(`select pg_advisory_xact_lock($1, $2)`, lockSpace, which)
}

// deleteRows deletes by address, which spares a descent of an index for each row.
// The transaction must have read them, under a lock that keeps them where they are.
func (tx *transaction) deleteRows(table string, rows []pgtype.TID) {
	if len(rows) == 0 {
		return
	}
	// Postgres does the check, since the commit may be sent before this is answered.
	tx.queue(`with deleted as (delete from plenum.`+table+` where ctid = any($1) returning true)
		select plenum.fail('rows of `+table+` have moved') from deleted having count(*) <> $2`, rows, len(rows))
}

// flush sends what is queued, and hands the answers to their callbacks.
func (tx *transaction) flush(ctx context.Context) error {
	if err := tx.catchUp(); err != nil {
		return err
	}
	batch := tx.batch
	if tx.batch = (&pgx.Batch{}); batch.Len() == 0 {
		return nil
	}
	return tx.conn.SendBatch(ctx, batch).Close()
}

// copyAhead has Postgres start on the statements that are queued and then on a COPY,
// while the caller goes on with work of its own. Their error is that of the next call
// to need an answer.
func (tx *transaction) copyAhead(ctx context.Context, into string, rows io.Reader) error {
	if err := tx.catchUp(); err != nil {
		return err
	}
	batch, ahead := tx.batch, make(chan error, 1)
	tx.batch, tx.ahead = &pgx.Batch{}, ahead
	go func() {
		err := tx.conn.SendBatch(ctx, batch).Close()
		if err == nil {
			err = tx.copy(ctx, into, rows)
		}
		ahead <- err
	}()
	return nil
}

func (tx *transaction) copy(ctx context.Context, into string, rows io.Reader) error {
	_, err := tx.conn.Conn().PgConn().CopyFrom(ctx, rows, `copy plenum.`+into+` from stdin (format binary)`)
	return err
}

func (tx *transaction) catchUp() error {
	ahead := tx.ahead
	if tx.ahead = nil; ahead == nil {
		return nil
	}
	return <-ahead
}

// scan has a query's one row read into the targets, when it is flushed.
func scan(query *pgx.QueuedQuery, targets ...any) {
	query.QueryRow(func(row pgx.Row) error { return row.Scan(targets...) })
}

// collect has a query's rows appended to a list, when it is flushed. The
// targets of a row's columns are given by fields.
func collect[T any](query *pgx.QueuedQuery, list *[]T, fields func(*T) []any) {
	query.Query(func(rows pgx.Rows) error {
		var row, zero T
		_, err := pgx.ForEachRow(rows, fields(&row), func() error {
			*list = append(*list, row)
			row = zero // Scanning JSON would otherwise fill the last row's slices again.
			return nil
		})
		return err
	})
}

// fetch runs a query now, after whatever is queued.
func fetch[T any](ctx context.Context, tx *transaction, fields func(*T) []any, sql string, args ...any) ([]T, error) {
	var list []T
	collect(tx.queue(sql, args...), &list, fields)
	err := tx.flush(ctx)
	return list, err
}

func itself[T any](value *T) []any { return []any{value} }

// column picks one field of each row, as an array for unnest. Hot statements call
// unnest in the select list: in a from clause it would first copy each array.
func column[T, F any](rows []T, field func(*T) F) []F {
	values := make([]F, len(rows))
	for i := range rows {
		values[i] = field(&rows[i])
	}
	return values
}

// text lets a named string type be scanned on pgx's fast path.
func text[T ~string](target *T) any { return &textTarget[T]{target} }

type textTarget[T ~string] struct{ target *T }

func (t *textTarget[T]) ScanBytes(value []byte) error {
	*t.target = T(value)
	return nil
}
