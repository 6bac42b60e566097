package dispatcher

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/sourcegraph/conc/pool"

	"github.com/plenum-dispatch/plenum/events"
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
	// Alone says that no other replica shares the broker, so that messages which
	// a previous process left unacknowledged can be taken again at once.
	Alone bool
	// TeamSettings returns what is set for a team, by section and key.
	TeamSettings func(events.Team) (map[string]map[string]string, error)
	Logger       *slog.Logger
	Metrics      prometheus.Registerer
}

// Dispatcher is one replica's loops.
type Dispatcher struct {
	config  Config
	store   *store.Store
	conn    *nats.Conn
	js      jetstream.JetStream
	log     *slog.Logger
	metrics *metrics

	// posted carries committed messages to the publish loop.
	posted chan []*store.Posting
	// outage says that this replica may have missed heartbeats since its last tick.
	outage atomic.Bool
	// answering is when the exchange loop took up its batch, and nil between batches.
	answering atomic.Pointer[time.Time]
	// answerBuffer is for the turn that has that batch. NATS copies from it.
	answerBuffer []byte
	// express is nil unless such a turn is under way.
	express atomic.Pointer[express]
	glimpse atomic.Pointer[glimpse]
}

// turnTimeout ends a turn whose connection has gone silent.
const turnTimeout = 30 * time.Second

// New makes a dispatcher, and the streams if they are missing.
func New(ctx context.Context, ledger *store.Store, conn *nats.Conn, config Config) (*Dispatcher, error) {
	if conn.MaxPayload() < 1<<20 {
		return nil, fmt.Errorf("the NATS server's max_payload is %d bytes, and Plenum needs the default of 1 MiB or more", conn.MaxPayload())
	}
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(store.PostingGrace))
	if err != nil {
		return nil, fmt.Errorf("open JetStream: %w", err)
	}
	d := &Dispatcher{
		config: config, store: ledger, conn: conn, js: js, log: config.Logger,
		metrics: newMetrics(config.Metrics),
		posted:  make(chan []*store.Posting, 64),
	}
	d.outage.Store(true)
	if err := d.prepareStreams(ctx); err != nil {
		return nil, err
	}
	config.Metrics.MustRegister(gauges{d})
	return d, nil
}

// Run moves work until ctx ends. Outages do not end it: it waits them out.
func (d *Dispatcher) Run(ctx context.Context) error {
	// With WithCancelOnError a panic in one loop stops the others, and so is seen.
	loops := pool.New().WithContext(ctx).WithCancelOnError()
	for _, loop := range []func(context.Context) error{d.runIntake, d.runAttach, d.runExchange, d.runTick, d.runPublish, d.runUpkeep, d.runSample, d.runWatchdog} {
		loops.Go(loop)
	}
	return loops.Wait()
}

// Ready reports whether both Postgres and JetStream answer.
func (d *Dispatcher) Ready(ctx context.Context) error {
	var problems []error
	if err := d.store.Ping(ctx); err != nil {
		problems = append(problems, errors.New("postgres does not answer"))
	}
	if _, err := d.intakeState(ctx); err != nil {
		problems = append(problems, errors.New("nats does not answer"))
	}
	return errors.Join(problems...)
}

func (d *Dispatcher) heartbeat() time.Duration { return min(d.config.LeaseTimeout/4, 5*time.Second) }

// liveness is how long after its last word a worker is still counted on.
func (d *Dispatcher) liveness() time.Duration { return 3 * d.heartbeat() }

// HeardSince is when a worker must last have been heard, to be live now.
func (d *Dispatcher) HeardSince(now time.Time) time.Time { return now.Add(-d.liveness()) }
