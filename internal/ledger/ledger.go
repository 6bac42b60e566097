package ledger

import (
	"context"
	"log/slog"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
)

const (
	// Timeout ends a transaction whose connection has gone silent.
	Timeout = 30 * time.Second
	// stepTasks is how many tasks one transaction takes on, of a job that may have millions.
	stepTasks = 500
	// maxOperations is how many transactions on tasks that the API asks for are under way at once.
	maxOperations = 2
)

// Config holds a ledger's settings. All are required.
type Config struct {
	// LeaseTimeout is how long a running task may go without a heartbeat.
	LeaseTimeout time.Duration
	Logger       *slog.Logger
}

// Listener hears what transactions do. Its methods must not block.
type Listener interface {
	// Notify tells a worker that there is news for it. It comes just before the commit,
	// so that the worker's request travels while that reaches the disk. A notification
	// that is lost, or false, costs only time.
	Notify(team events.Team, workerID string)
	// Committed comes after each commit.
	Committed(Effects)
}

// Effects is what follows from one committed transaction.
type Effects struct {
	// Outbox should be published at once.
	Outbox []*OutboxRow
	Counts Counts
	// Unsettled says that work is left for [Ledger.Settle].
	Unsettled bool
}

// Ledger is one replica's access to the ledger. Any number of goroutines may share it.
type Ledger struct {
	db       *postgres.DB
	store    *store.Store
	config   Config
	listener Listener

	// writing is held with the admission lock, and guards set and cache.
	writing semaphore
	// set is nil when it has to be loaded.
	set   *workingSet
	cache taskCache

	// viewing guards view, which is the working set for reads: see status.go.
	viewing semaphore
	view    *workingSet

	// These keep API calls that wait for a lock from taking every connection that requests
	// have. Calls that wait for different locks do not wait for each other.
	taskOperations, eventOperations, catalogChanges semaphore

	repeats   repeatWindow
	retention retentionState
}

// New returns a ledger. Call [Ledger.Listen] before any transition.
func New(db *postgres.DB, catalogs *store.Store, config Config) *Ledger {
	return &Ledger{
		db: db, store: catalogs, config: config,
		writing: make(semaphore, 1), viewing: make(semaphore, 1),
		taskOperations: make(semaphore, maxOperations), eventOperations: make(semaphore, 1), catalogChanges: make(semaphore, 1),
	}
}

// Listen sets who hears of transactions.
func (l *Ledger) Listen(listener Listener) { l.listener = listener }

// Heartbeat is the longest that a worker may leave between heartbeats.
func (l *Ledger) Heartbeat() time.Duration { return min(l.config.LeaseTimeout/4, 5*time.Second) }

// Liveness is how long after its last exchange a worker is still counted on.
func (l *Ledger) Liveness() time.Duration { return 3 * l.Heartbeat() }

// semaphore is first come, first served, and can be given up on.
type semaphore chan struct{}

func (s semaphore) acquire(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (s semaphore) tryAcquire() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

func (s semaphore) release() { <-s }
