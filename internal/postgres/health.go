package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

var (
	// ErrReadOnly says that Postgres takes no writes, as a standby or a demoted primary does.
	ErrReadOnly = errors.New("postgres is read-only")
	// ErrNewerSchema says that a newer release has migrated the database.
	ErrNewerSchema = errors.New("the database is from a newer release of Plenum")
)

const healthQuery = `select current_setting('transaction_read_only')::bool, (select max(version_id) from plenum.migration)`

// Check reports why this replica cannot use Postgres, if it cannot.
func (db *DB) Check(ctx context.Context) error {
	return db.judge(db.Dispatch.QueryRow(ctx, healthQuery))
}

// QueueCheck has a transaction fail unless [DB.Check] would pass. A migration takes
// every lock of ours, so after one of them the answer holds until the commit.
func (db *DB) QueueCheck(tx *Tx) { tx.Queue(healthQuery).QueryRow(db.judge) }

func (db *DB) judge(health pgx.Row) error {
	var readOnly bool
	var version int64
	switch err := health.Scan(&readOnly, &version); {
	case err != nil:
		return err
	case readOnly:
		// The connections that replace these look for a host that is writable.
		for _, pool := range db.pools() {
			pool.Reset()
		}
		return ErrReadOnly
	case version > db.schemaVersion:
		return newerSchema(version, db.schemaVersion)
	}
	return nil
}

func newerSchema(found, known int64) error {
	return fmt.Errorf("%w: its schema is version %d, and this release knows up to %d. "+
		"Run the newer release, or restore a backup from before the upgrade", ErrNewerSchema, found, known)
}

// Postgres's error codes, and the classes that their first two characters name.
const (
	classDataException        = "22"
	classProgramLimitExceeded = "54"
	codeUniqueViolation       = "23505"
	codeDeadlock              = "40P01"
)

func hasCode(err error, prefix string) bool {
	refusal, found := errors.AsType[*pgconn.PgError](err)
	return found && strings.HasPrefix(refusal.Code, prefix)
}

// IsDataError reports whether Postgres refused the values in a statement, so that
// sending the same again cannot help.
func IsDataError(err error) bool {
	return hasCode(err, classDataException) || hasCode(err, classProgramLimitExceeded)
}

// IsDeadlock reports whether Postgres undid the transaction to let another go on.
func IsDeadlock(err error) bool { return hasCode(err, codeDeadlock) }
