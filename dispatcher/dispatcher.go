package dispatcher

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/sourcegraph/conc/pool"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
)

// Config holds a dispatcher's settings. All are required unless they say otherwise.
type Config struct {
	// LeaseTimeout is how long a running task may go without a heartbeat.
	LeaseTimeout time.Duration
	// Retention is how long finished work is kept, in the ledger and on the out stream.
	Retention time.Duration
	// AuditRetention is how long the audit log is kept.
	AuditRetention time.Duration
	// StreamReplicas is 0 for three on a cluster and one on a single server.
	StreamReplicas int
	// IntakeMaxBytes and OutMaxBytes bound the streams. A full intake refuses
	// publishers, and a full out stream drops its oldest messages.
	IntakeMaxBytes, OutMaxBytes int64
	// Alone says that the broker is this replica's own, so that the streams are its too,
	// and messages which a previous process left unacknowledged can be taken again at once.
	Alone bool
	// TeamSettings returns what is set for a team, by section and key.
	TeamSettings func(events.Team) (map[string]map[string]string, error)
	Logger       *slog.Logger
	Metrics      prometheus.Registerer
}

// Dispatcher is one replica's loops.
type Dispatcher struct {
	config  Config
	db      *postgres.DB
	store   *store.Store
	ledger  *ledger.Ledger
	conn    *nats.Conn
	js      jetstream.JetStream
	log     *slog.Logger
	metrics *metrics

	exchanges *exchanges
	// notifications are sent apart from their transactions, since a silent connection to NATS
	// blocks a publish, and would do so under the admission lock.
	notifications chan workerName
	// committed carries the outbox's new rows to the publish loop.
	committed chan []*ledger.OutboxRow
	// unsettled wakes the loop that finishes large jobs.
	unsettled wakeup
	// lineLimitPending says that the intake stream is still too full to be given its limit for a subject.
	lineLimitPending atomic.Bool
}

// New makes a dispatcher, and the streams if they are missing. It becomes the ledger's listener.
func New(
	ctx context.Context, db *postgres.DB, catalogs *store.Store, tasks *ledger.Ledger, conn *nats.Conn, config Config,
) (*Dispatcher, error) {
	if conn.MaxPayload() < 1<<20 {
		return nil, fmt.Errorf("the NATS server's max_payload is %d bytes, and Plenum needs the default of 1 MiB or more", conn.MaxPayload())
	}
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(ledger.OutboxGrace))
	if err != nil {
		return nil, fmt.Errorf("open JetStream: %w", err)
	}
	d := &Dispatcher{
		config: config, db: db, store: catalogs, ledger: tasks, conn: conn, js: js, log: config.Logger,
		metrics: newMetrics(config.Metrics), exchanges: newExchanges(), notifications: make(chan workerName, 1<<14),
		committed: make(chan []*ledger.OutboxRow, 256), unsettled: newWakeup(),
	}
	if err := d.prepareStreams(ctx); err != nil {
		return nil, err
	}
	tasks.Listen(listener{d})
	config.Metrics.MustRegister(gauges{d})
	return d, nil
}

// Run moves work until ctx ends. Outages do not end it: it waits them out. While the
// database is of a newer release it takes no messages, and leaves them to that one's replicas.
func (d *Dispatcher) Run(ctx context.Context) error {
	for {
		err := d.runLoops(ctx)
		if !errors.Is(err, postgres.ErrNewerSchema) {
			return err
		}
		d.log.Error("this replica stands aside", "error", err)
		for err != nil {
			if !pause(ctx, time.Second) {
				return nil
			}
			err = d.db.Check(ctx)
		}
	}
}

func (d *Dispatcher) runLoops(ctx context.Context) error {
	// With WithCancelOnError a panic in one loop stops the others, and so is seen.
	loops := pool.New().WithContext(ctx).WithCancelOnError().WithFirstError()
	for _, loop := range []func(context.Context) error{
		d.runLookup, d.taskIntake().run, d.assetIntake().run, d.runAttach, d.runExchanges, d.runNotifications, d.runPublish,
		d.runExpiry, d.runSettle, d.runRetention, d.runSampling, d.runWatchdog,
	} {
		loops.Go(loop)
	}
	return loops.Wait()
}

// Ready reports why this replica cannot move work, if it cannot.
func (d *Dispatcher) Ready(ctx context.Context) error {
	var problems []error
	// Anybody may ask, so the causes that could name a host are left out.
	switch err := d.db.Check(ctx); {
	case errors.Is(err, postgres.ErrReadOnly):
		problems = append(problems, postgres.ErrReadOnly)
	case errors.Is(err, postgres.ErrNewerSchema):
		problems = append(problems, postgres.ErrNewerSchema)
	case err != nil:
		problems = append(problems, errors.New("postgres does not answer"))
	}
	if _, err := d.intakeStream(ctx); errors.Is(err, errForeignStream) {
		problems = append(problems, errForeignStream)
	} else if err != nil {
		problems = append(problems, errors.New("nats does not answer"))
	}
	return errors.Join(problems...)
}

// Idle reports whether nothing more can move until something new happens: all
// that was sent is in the ledger, nothing holds slots, and all is published.
func (d *Dispatcher) Idle(ctx context.Context) (bool, error) {
	if stream, err := d.intakeStream(ctx); err != nil || stream.CachedInfo().State.Msgs > 0 {
		return false, err
	}
	status, err := d.ledger.Status(ctx)
	if err != nil {
		return false, err
	}
	busy := slices.ContainsFunc(status.Lanes, func(lane ledger.LaneStatus) bool { return lane.Queued+lane.Running > 0 })
	return !busy && status.Unpublished == 0, nil
}

// listener sends what follows from the ledger's transactions.
type listener struct{ *Dispatcher }

func (l listener) Notify(team events.Team, workerID string) {
	l.exchanges.expect(workerName{team, workerID})
	select {
	case l.notifications <- workerName{team, workerID}:
	default: // If it is lost, expiry sends another.
	}
}

func (l listener) Committed(effects ledger.Effects) {
	if len(effects.Outbox) > 0 {
		select {
		case l.committed <- effects.Outbox:
		default: // Publishing is behind, and will find them in the outbox.
		}
	}
	if effects.Unsettled {
		l.unsettled.notify()
	}
	l.metrics.count(l.store.Catalog, effects.Counts)
}
