package ledger

import (
	"os"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// open opens a new database, with no loops on it.
func open(t *testing.T) *Ledger {
	t.Parallel()
	return openReplica(t, testbed.Database(t))
}

func openReplica(t *testing.T, database string) *Ledger {
	db, err := postgres.Open(t.Context(), database)
	must(t, err)
	t.Cleanup(db.Close)
	catalogs, err := store.New(t.Context(), db)
	must(t, err)
	l := New(db, catalogs, Config{LeaseTimeout: time.Hour, Logger: testbed.Logger(t)})
	l.Listen(nobody{})
	return l
}

type nobody struct{}

func (nobody) Notify(events.Team, string) {}
func (nobody) Committed(Effects)          {}
