package testbed

import (
	"os"
	"testing"

	"github.com/jackc/pgx/v5"
)

func TestMain(m *testing.M) { os.Exit(Main(m)) }

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	connection, err := pgx.Connect(t.Context(), url)
	must(t, "connect", err)
	t.Cleanup(func() { _ = connection.Close(t.Context()) })
	return connection
}

func execute(t *testing.T, connection *pgx.Conn, statement string) {
	t.Helper()
	_, err := connection.Exec(t.Context(), statement)
	must(t, statement, err)
}

func query(t *testing.T, connection *pgx.Conn, statement string) (value string) {
	t.Helper()
	must(t, statement, connection.QueryRow(t.Context(), statement, pgx.QueryExecModeSimpleProtocol).Scan(&value))
	return value
}

func TestDatabaseIsPrivateAndDropped(t *testing.T) {
	t.Parallel()
	outer := connect(t, Database(t))
	execute(t, outer, "CREATE TABLE notes ()")

	var inner *pgx.Conn
	t.Run("another database", func(subtest *testing.T) {
		inner = connect(t, Database(subtest)) // It is still open at the drop.
		execute(subtest, inner, "CREATE TABLE notes ()")
	})
	if left := query(t, outer, "SELECT count(*) FROM pg_database WHERE datname = '"+inner.Config().Database+"'"); left != "0" {
		t.Error("the database outlived its test")
	}
}

func TestOwnPostgresIsDurable(t *testing.T) {
	t.Parallel()
	postgres := OwnPostgres(t)
	url := postgres.URL()
	execute(t, connect(t, url), "CREATE TABLE notes AS SELECT current_setting('fsync') AS note")

	must(t, "crash", postgres.Restart(t.Context(), true))
	if note := query(t, connect(t, url), "SELECT note FROM notes"); note != "on" {
		t.Errorf("fsync is %q", note)
	}
}

func TestPgBouncerSharesServerConnections(t *testing.T) {
	t.Parallel()
	url := PgBouncer(t, Database(t))

	const clients = 10
	backends := map[string]bool{}
	for range clients {
		backends[query(t, connect(t, url), "SELECT pg_backend_pid()")] = true
	}
	if len(backends) == clients {
		t.Errorf("%d open clients had a backend each", clients)
	}
}
