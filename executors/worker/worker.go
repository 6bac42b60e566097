package worker

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/events"
)

// Config says which queue to serve, and how to reach it.
type Config struct {
	// URL is the NATS address, or several with commas between them.
	URL string
	// Token is a worker token for Team, or an Admin's.
	Token string
	// NATSOptions are applied last, for TLS and the like.
	NATSOptions []nats.Option

	// Team owns the executor. It is empty for a global executor, which runs the
	// tasks of every team.
	Team events.Team
	// Executor is an alias, a module path or a class name. By default it is the
	// team's first.
	Executor string
	// SupportsMultiTeam declares that the handler keeps to one team's settings.
	// Without it a team's queue is refused.
	SupportsMultiTeam bool
	// Concurrency is the most tasks at once, up to [events.MaxConcurrency]. It is
	// 1 by default.
	Concurrency int
	// Name is how people know the worker. By default it is the host and process id.
	Name string
	// Logger is slog's default by default.
	Logger *slog.Logger
}

// Handler runs a task. An error fails it, and is the message that its team sees.
// The handler should end soon after ctx does.
type Handler func(ctx context.Context, task events.Dispatch) error

// ErrStopped is the cause of a task's context when the task was cancelled, or
// its lease is gone.
var ErrStopped = errors.New("the task was cancelled, or its lease is gone")

// Worker is attached to one queue.
type Worker struct {
	config   Config
	id       string
	conn     *nats.Conn
	attached events.Attached

	// bell says that Plenum has news, or that the connection is back.
	bell chan struct{}
	// refusals carries what the broker would not let the token do.
	refusals chan error

	ready, draining chan struct{}
	drain           func()
}

// Attach connects and asks to serve a queue. It waits for Plenum to answer, for
// as long as ctx allows. The caller must go on to [Worker.Run] or [Worker.Close].
func Attach(ctx context.Context, config Config) (*Worker, error) {
	config.Concurrency = cmp.Or(config.Concurrency, 1)
	if config.Concurrency < 1 || config.Concurrency > events.MaxConcurrency {
		return nil, fmt.Errorf("concurrency must be from 1 to %d, not %d", events.MaxConcurrency, config.Concurrency)
	}
	if err := events.CheckTeamName(string(config.Team)); config.Team != "" && err != nil {
		return nil, err
	}
	host, _ := os.Hostname() // The name is only for people.
	config.Name = cmp.Or(config.Name, fmt.Sprintf("%s:%d", host, os.Getpid()))
	config.Logger = cmp.Or(config.Logger, slog.Default()).With("worker", config.Name)

	w := &Worker{
		config: config, id: rand.Text(),
		bell: make(chan struct{}, 1), refusals: make(chan error, 1),
		ready: make(chan struct{}), draining: make(chan struct{}),
	}
	w.drain = sync.OnceFunc(func() { close(w.draining) })
	if err := w.connect(); err != nil {
		return nil, err
	}
	if err := w.attach(ctx); err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

func (w *Worker) connect() (err error) {
	log := w.config.Logger
	w.conn, err = nats.Connect(w.config.URL, append([]nats.Option{
		nats.Name("plenum worker " + w.config.Name),
		nats.Token(w.config.Token),
		nats.CustomInboxPrefix(events.InboxSubject(w.config.Team, w.id)),
		// A broker that cannot check tokens for now refuses them, so not even that is final.
		nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(200 * time.Millisecond), nats.PingInterval(2 * time.Second),
		// An exchange is sent again anyway. Old copies would only pile up.
		nats.ReconnectBufSize(-1),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn("lost NATS: tasks go on, and their results are kept", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) {
			log.Info("reconnected to NATS")
			w.ring()
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			select {
			case w.refusals <- err:
			default:
			}
		}),
	}, w.config.NATSOptions...)...)
	if err != nil {
		return fmt.Errorf("connect to NATS: %w", err)
	}
	return nil
}

func (w *Worker) attach(ctx context.Context) error {
	request, err := json.Marshal(events.Attach{Executor: w.config.Executor, SupportsMultiTeam: w.config.SupportsMultiTeam})
	if err != nil {
		return fmt.Errorf("attach: %w", err)
	}
	// A team's settings can come from a slow command, so patience grows.
	for patience := time.Second; ; patience = min(2*patience, time.Minute) {
		attempt, cancel := context.WithTimeout(ctx, patience)
		answer, err := w.conn.RequestWithContext(attempt, events.AttachSubject(w.config.Team), request)
		cancel()
		if err == nil {
			return w.accept(answer.Data)
		}
		select {
		case refusal := <-w.refusals:
			if errors.Is(refusal, nats.ErrPermissionViolation) {
				return fmt.Errorf("the token may not serve the queues of %s: %w", w.config.Team.Token(), refusal)
			}
		case <-ctx.Done():
			return fmt.Errorf("wait for Plenum to answer: %w", context.Cause(ctx))
		case <-time.After(100 * time.Millisecond):
		}
	}
}

func (w *Worker) accept(answer []byte) error {
	if err := json.Unmarshal(answer, &w.attached); err != nil {
		return fmt.Errorf("read the answer to attach: %w", err)
	}
	if w.attached.Error != "" {
		return errors.New(w.attached.Error)
	}
	return nil
}

func (w *Worker) ring() {
	select {
	case w.bell <- struct{}{}:
	default:
	}
}

// Executor returns the module path of the executor that the worker serves.
func (w *Worker) Executor() string { return w.attached.Executor }

// Settings returns what is set for the executor's team, by section and key. A
// global executor has none.
func (w *Worker) Settings() map[string]map[string]string { return w.attached.Settings }

// Ready is closed once Plenum counts on the worker, soon after [Worker.Run] starts.
func (w *Worker) Ready() <-chan struct{} { return w.ready }

// Drain has the worker claim nothing more, so that [Worker.Run] returns once its
// tasks have ended and are reported.
func (w *Worker) Drain() { w.drain() }

// Close closes the connection. [Worker.Run] does so itself.
func (w *Worker) Close() { w.conn.Close() }
