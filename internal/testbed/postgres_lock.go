package testbed

import (
	"context"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

// LockTable keeps every other session from reading or writing a table, until unlock is called
// or the test ends.
func LockTable(t testing.TB, databaseURL, table string) (unlock func()) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	connection, err := pgconn.Connect(ctx, databaseURL)
	must(t, "connect to Postgres", err)
	t.Cleanup(func() { _ = connection.Close(context.Background()) })
	must(t, "lock "+table, connection.Exec(ctx, "begin; lock table "+table).Close())
	return func() {
		t.Helper()
		must(t, "unlock "+table, connection.Exec(t.Context(), "rollback").Close())
	}
}
