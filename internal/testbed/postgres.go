package testbed

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/plenum-dispatch/plenum/internal/embedded"
)

// Database returns the URL of a new, empty database, which is dropped when the
// test ends. Its server is shared by the whole test binary and does not sync to
// disk: a test that crashes Postgres uses [OwnPostgres].
func Database(t testing.TB) string {
	t.Helper()
	requireMain(t)
	must(t, "start the shared Postgres", shared.startOnce())

	name := fmt.Sprintf("test_%d", shared.databases.Add(1))
	must(t, "create a database", shared.execute("CREATE DATABASE "+name))
	// The role has the name of Plenum's schema, so the default search path would
	// find tables that any other role's does not.
	must(t, "clear its search path", shared.execute("ALTER DATABASE "+name+" SET search_path = public"))
	t.Cleanup(func() {
		if err := shared.execute("DROP DATABASE " + name + " WITH (FORCE)"); err != nil {
			t.Errorf("drop the test's database: %v", err)
		}
	})

	address, err := url.Parse(shared.server.URL())
	must(t, "parse the URL of Postgres", err)
	address.Path = name
	return address.String()
}

// OwnPostgres returns a durable server for this test alone, which it may crash
// and restart.
func OwnPostgres(t testing.TB) *embedded.Postgres {
	t.Helper()
	postgres, err := embedded.StartPostgres(t.Context(), embedded.PostgresOptions{Dir: t.TempDir(), Logger: Logger(t)})
	must(t, "start the test's own Postgres", err)
	t.Cleanup(func() {
		if err := postgres.Stop(); err != nil {
			t.Error(err)
		}
	})
	return postgres
}

var shared sharedPostgres

// sharedPostgres starts on first use, so that tests which need no database do
// not wait for one.
type sharedPostgres struct {
	once     sync.Once
	startErr error
	dir      string
	server   *embedded.Postgres

	databases atomic.Int64
}

func (s *sharedPostgres) startOnce() error {
	s.once.Do(func() {
		if s.dir, s.startErr = os.MkdirTemp("", "plenum-testbed-"); s.startErr != nil {
			return
		}
		s.server, s.startErr = embedded.StartPostgres(context.Background(), embedded.PostgresOptions{
			Dir: s.dir,
			Settings: map[string]string{
				"fsync":            "off",
				"full_page_writes": "off",
				"max_connections":  "300",
				"shared_buffers":   "128MB",
			},
		})
	})
	return s.startErr
}

// execute has a context of its own, since a test's has ended by cleanup time.
func (s *sharedPostgres) execute(statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	connection, err := pgconn.Connect(ctx, s.server.URL())
	if err != nil {
		return err
	}
	return errors.Join(connection.Exec(ctx, statement).Close(), connection.Close(ctx))
}

func (s *sharedPostgres) stop() error {
	var err error
	if s.server != nil {
		err = s.server.Stop()
	}
	return errors.Join(err, os.RemoveAll(s.dir))
}
