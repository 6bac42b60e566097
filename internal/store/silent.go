package store

import (
	"context"
	"fmt"
)

// EndSilentSessions ends the sessions that hold one of our locks and have waited
// a long time for their replica, and returns how many there were.
//
// Postgres does so itself for a transaction that is idle. But one whose replica
// went silent in the middle of a batch, or of reading its answer, counts as
// active, and would keep its lock until TCP gave up: by default, for two hours.
func (s *Store) EndSilentSessions(ctx context.Context) (int64, error) {
	// The migration lock's transaction is idle on purpose, for as long as that takes.
	ended, err := s.pool.Exec(ctx, `select pg_terminate_backend(pid) from pg_stat_activity
		where datname = current_database() and wait_event in ('ClientRead', 'ClientWrite') and state_change < now() - interval '15 seconds'
			and pid in (select pid from pg_locks where locktype = 'advisory' and granted and classid = $1 and objid <> $2 and objsubid = 2)`,
		uint32(lockSpace), uint32(migrationLock))
	if err != nil {
		return 0, fmt.Errorf("end silent sessions: %w", err)
	}
	return ended.RowsAffected(), nil
}
