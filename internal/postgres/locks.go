package postgres

import (
	"context"
	"fmt"
)

// Lock is an advisory lock, which a transaction holds until it ends. Every release
// must give each the same number.
type Lock int

// A transaction that takes several locks takes them in this order.
const (
	migrationLock Lock = 1
	// CatalogLock makes changes to the catalog one at a time.
	CatalogLock Lock = 5
	// AssetLock orders asset events, and guards those that are gathered.
	AssetLock Lock = 6
	// IntakeLock orders the arrival of tasks.
	IntakeLock Lock = 2
	// AdmissionLock guards the lanes, the leases and the workers.
	AdmissionLock Lock = 3
	// SecretsLock makes changes to variables and connections one at a time.
	SecretsLock Lock = 4
)

// lockSpace is the first of an advisory lock's two numbers. It keeps ours apart from
// those of anything else in the database.
const lockSpace = 0x706c6e6d // "plnm"

// Lock queues the wait for a lock.
func (tx *Tx) Lock(lock Lock) { tx.Queue(`select pg_advisory_xact_lock($1, $2)`, lockSpace, int(lock)) }

// EndSilentSessions ends the sessions that hold one of our locks and have waited
// a long time for their replica, and returns how many there were.
//
// Postgres does so itself for a transaction that is idle. But one whose replica
// went silent in the middle of a batch, or of reading its answer, counts as
// active, and would keep its lock until TCP gave up: by default, for two hours.
func (db *DB) EndSilentSessions(ctx context.Context) (int64, error) {
	// The migration lock's transaction is idle on purpose, for as long as that takes.
	ended, err := db.Dispatch.Exec(ctx, `select pg_terminate_backend(pid) from pg_stat_activity
		where datname = current_database() and wait_event in ('ClientRead', 'ClientWrite')
			and state_change < now() - interval '15 seconds'
			and pid in (select pid from pg_locks where locktype = 'advisory' and granted and classid = $1 and objid <> $2 and objsubid = 2)`,
		uint32(lockSpace), uint32(migrationLock))
	if err != nil {
		return 0, fmt.Errorf("end silent sessions: %w", err)
	}
	return ended.RowsAffected(), nil
}
