package postgres

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Tx is a transaction that sends its statements in as few round trips as their answers allow.
type Tx struct {
	conn  *pgxpool.Conn
	batch *pgx.Batch
}

// Write runs do in a transaction, and commits unless it fails.
func (p *Pool) Write(ctx context.Context, do func(*Tx) error) error {
	return p.transact(ctx, "isolation level read committed", "", do)
}

// WriteByIndex is [Pool.Write] for statements that each have one right plan, an index
// lookup. It takes the other plans away, since the ledger's tables go from empty to
// millions of rows faster than statistics follow.
func (p *Pool) WriteByIndex(ctx context.Context, do func(*Tx) error) error {
	return p.transact(ctx, "isolation level read committed", `, set_config('plan_cache_mode', 'force_generic_plan', true),
		set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true), set_config('enable_sort', 'off', true)`, do)
}

// transact runs do in a transaction of the given mode. The settings are calls of
// set_config, each after a comma.
func (p *Pool) transact(ctx context.Context, mode, settings string, do func(*Tx) error) error {
	conn, err := p.Acquire(ctx)
	if err != nil {
		return fmt.Errorf("connect to Postgres: %w", err)
	}
	defer conn.Release() // The pool drops a connection that is still in a transaction.

	tx := &Tx{conn: conn, batch: &pgx.Batch{}}
	tx.Queue("begin " + mode)
	// A replica that freezes must not keep its locks from the others.
	tx.Queue(`select set_config('jit', 'off', true), set_config('idle_in_transaction_session_timeout', '15s', true)` + settings)
	if err = do(tx); err == nil {
		tx.Queue("commit")
		err = tx.Flush(ctx)
	}
	if err != nil && conn.Conn().PgConn().TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		_, _ = conn.Exec(ctx, "rollback") // It only saves the connection.
	}
	return err
}

// Queue adds a statement, which goes out with the next [Tx.Flush] or with the commit.
func (tx *Tx) Queue(sql string, args ...any) *pgx.QueuedQuery { return tx.batch.Queue(sql, args...) }

// Flush sends what is queued, and hands the answers to their callbacks.
func (tx *Tx) Flush(ctx context.Context) error {
	batch := tx.batch
	if batch.Len() == 0 {
		return nil
	}
	tx.batch = &pgx.Batch{}
	return tx.conn.SendBatch(ctx, batch).Close()
}

// Scan has a query's one row read into the targets, when it is flushed.
func Scan(query *pgx.QueuedQuery, targets ...any) {
	query.QueryRow(func(row pgx.Row) error { return row.Scan(targets...) })
}

// Collect has a query's rows appended to a list, when it is flushed. The targets of
// a row's columns are given by fields.
func Collect[T any](query *pgx.QueuedQuery, list *[]T, fields func(*T) []any) {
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

// Fetch runs a query now, after whatever is queued.
func Fetch[T any](ctx context.Context, tx *Tx, fields func(*T) []any, sql string, args ...any) ([]T, error) {
	var list []T
	Collect(tx.Queue(sql, args...), &list, fields)
	err := tx.Flush(ctx)
	return list, err
}

// Value is the fields of a row that has one column.
func Value[T any](value *T) []any { return []any{value} }

// Array picks one field of each row, as an array for unnest.
func Array[T, F any](rows []T, field func(*T) F) []F {
	values := make([]F, len(rows))
	for i := range rows {
		values[i] = field(&rows[i])
	}
	return values
}
