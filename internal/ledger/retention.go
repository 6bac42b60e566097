package ledger

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// retentionState is what [Ledger.Purge] and [Ledger.Vacuum] remember between calls.
type retentionState struct {
	// deadRows counts the rows that this replica has left dead since its last vacuum.
	deadRows atomic.Int64
	// deadSinceWaiting is the same since it last vacuumed the table waiting.
	deadSinceWaiting int64
	// purgedTo is the seq after which the purge goes on.
	purgedTo int64
}

// Purge deletes up to limit each of the finished tasks, runs and asset events
// that are older than retention, and of the audit entries that are older than
// theirs, and reports whether more may be left. Events that are gathered for a
// condition are spared. It is for one caller at a time.
func (l *Ledger) Purge(ctx context.Context, retention, auditRetention time.Duration, limit int) (more bool, err error) {
	var runs, events, entries int
	var purgedTo int64
	err = l.db.Dispatch.Write(ctx, func(sql *postgres.Tx) error {
		// No task ends before it arrives, so a walk in order of arrival can stop at the first
		// that is young. An index of ages would cost every task more than the walk does.
		postgres.Scan(sql.Queue(`
			with next as (select max(seq) as last from (select seq from plenum.outcome where seq > $3 order by seq limit $2) stretch),
			old as (delete from plenum.outcome where seq = any(array(
				select seq from plenum.outcome where seq > $3 and seq <= (select last from next) and ended_at < now() - $1::interval
				for update skip locked))
				returning seq),
			gone as (delete from plenum.task where seq = any(array(select seq from old)))
			select coalesce((select seq from plenum.task where seq = last and received_at < now() - $1::interval), 0) from next`,
			retention, limit, l.retention.purgedTo), &purgedTo)
		postgres.Scan(sql.Queue(`
			with old as (delete from plenum.dag_run where seq = any(array(
				select seq from plenum.dag_run where requested_at < now() - $1::interval order by requested_at limit $2 for update skip locked))
				returning seq)
			select count(*) from old`, retention, limit), &runs)
		postgres.Scan(sql.Queue(`
			with old as (delete from plenum.asset_event where seq = any(array(
				select seq from plenum.asset_event where used_at < now() - $1::interval and not exists (select from plenum.gathered where event = seq)
				order by used_at limit $2 for update skip locked))
				returning seq)
			select count(*) from old`, retention, limit), &events)
		postgres.Scan(sql.Queue(`
			with old as (delete from plenum.audit where seq = any(array(
				select seq from plenum.audit where at < now() - $1::interval order by at limit $2 for update skip locked))
				returning seq)
			select count(*) from old`, auditRetention, limit), &entries)
		sql.Queue(`delete from plenum.session where expires_at < now()`)
		return nil
	})
	if err != nil {
		return false, fmt.Errorf("purge finished work: %w", err)
	}
	l.retention.purgedTo = purgedTo
	return purgedTo > 0 || max(runs, events, entries) == limit, nil
}

// Vacuum clears the dead rows out of the tables that every task passes through,
// if enough have built up. Autovacuum comes by once a minute, and by then a busy
// system has left a million.
func (l *Ledger) Vacuum(ctx context.Context) error {
	const enough = 10_000
	dead := l.retention.deadRows.Load()
	if dead < enough {
		return nil
	}
	// A vacuum reads a table's whole indexes, so a deep backlog waits for more.
	var waiting int64
	if err := l.db.Dispatch.QueryRow(ctx, `select coalesce(sum(waiting), 0)::bigint from plenum.lane`).Scan(&waiting); err != nil {
		return fmt.Errorf("count the backlog: %w", err)
	}
	tables := `plenum.lease, plenum.outbox, plenum.lane, plenum.worker, plenum.admission, plenum.ledger_change`
	if l.retention.deadSinceWaiting += dead; l.retention.deadSinceWaiting > waiting/4 {
		tables, l.retention.deadSinceWaiting = tables+`, plenum.waiting`, 0
	}
	l.retention.deadRows.Add(-dead)
	// Truncating would take a lock that stops dispatch.
	if _, err := l.db.Dispatch.Exec(ctx, `vacuum (skip_locked, truncate false) `+tables, pgx.QueryExecModeSimpleProtocol); err != nil {
		return fmt.Errorf("vacuum: %w", err)
	}
	return nil
}
