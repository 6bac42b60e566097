package dispatcher

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sourcegraph/conc"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// These bound what one transaction takes of tasks. A quiet team's task waits for at most
// one such batch of other teams' before its own.
const maxBatchItems, maxBatchBytes = 1000, 2 << 20

// intake takes one kind of message off the intake stream, and into the ledger. Each subject
// is a line, and the lines take turns.
type intake[T any] struct {
	*Dispatcher
	// kind is "task" or "asset". It also names the consumer.
	kind string
	// subjects are the shared line's, and the pattern of the teams' lines.
	subjects []string
	// read reads one object of a message. With a fault there is no object to read.
	read func(object []byte, fault *events.Rejection, fallbackID func() string) T
	// weigh gives the part of one transaction that an item takes.
	weigh  func(T) float64
	commit func(context.Context, []T) error

	buffer *intakeBuffer[T]
}

func (d *Dispatcher) taskIntake() *intake[*ledger.SentTask] {
	return &intake[*ledger.SentTask]{
		Dispatcher: d, kind: "task", subjects: taskSubjects, buffer: newIntakeBuffer[*ledger.SentTask](), commit: d.acceptTasks,
		read: func(object []byte, fault *events.Rejection, fallbackID func() string) *ledger.SentTask {
			sent := new(ledger.SentTask)
			if sent.Task, sent.Fault = events.ParseTask(object); fault != nil {
				sent.Fault = fault
			}
			if sent.Task.ID == "" {
				sent.Task.ID = fallbackID()
			}
			return sent
		},
		weigh: func(sent *ledger.SentTask) float64 {
			return max(1.0/maxBatchItems, float64(len(sent.Task.Payload))/maxBatchBytes)
		},
	}
}

func (d *Dispatcher) assetIntake() *intake[*ledger.SentEvent] {
	return &intake[*ledger.SentEvent]{
		Dispatcher: d, kind: "asset", subjects: assetSubjects, buffer: newIntakeBuffer[*ledger.SentEvent](), commit: d.ledger.AcceptEvents,
		read: func(object []byte, fault *events.Rejection, fallbackID func() string) *ledger.SentEvent {
			return &ledger.SentEvent{Object: object, Fault: fault, FallbackID: fallbackID}
		},
		weigh: func(sent *ledger.SentEvent) float64 { return sent.Weight(d.store.Catalog()) },
	}
}

func (in *intake[T]) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var helpers conc.WaitGroup
	defer helpers.Wait()
	defer cancel()
	finished := make(chan []*message, 4)
	defer close(finished)
	helpers.Go(func() {
		defer cancel()
		in.runConsumer(ctx)
	})
	helpers.Go(func() {
		defer cancel()
		in.runLookAhead(ctx)
	})
	helpers.Go(func() {
		defer cancel()
		for messages := range finished {
			in.acknowledge(ctx, messages)
			in.buffer.forget(messages)
		}
	})

	stall := in.metrics.stalls[in.kind]
	defer stall.end()
	failures, most := in.failureLog(in.kind+" intake"), maxBatchItems
	for {
		batch := in.buffer.take(ctx, most, in.weigh)
		if batch == nil {
			return nil
		}
		stall.begin()
		err := in.commit(ctx, postgres.Array(batch, func(i *item[T]) T { return i.value }))
		failures.note(ctx, err)
		if err != nil {
			most = in.retry(ctx, batch, err, most)
			continue
		}
		stall.end()
		most = min(2*most, maxBatchItems)
		if done := in.buffer.committed(batch); len(done) > 0 {
			send(ctx, finished, done)
		}
	}
}

// retry puts a batch that failed back, and returns how many items to try next. Holding on
// to them through an outage is what keeps them in order.
func (in *intake[T]) retry(ctx context.Context, batch []item[T], err error, most int) int {
	refused, tooSlow := postgres.IsDataError(err), errors.Is(err, context.DeadlineExceeded)
	switch first := &batch[0]; {
	case (refused || tooSlow) && len(batch) > 1:
		most = len(batch) / 2
	case refused && !first.replaced:
		// Validation should leave Postgres nothing to refuse. If it does, the item must
		// still not hold up its line.
		in.log.Error("Postgres refused a message that passed validation", "error", err)
		fault := events.Reject(events.Malformed, "the message holds a value that cannot be stored")
		first.value, first.replaced = in.read(nil, fault, first.message.fallbackID(first.index, first.object)), true
	case tooSlow && first.timedOut && in.checkPostgres(ctx) == nil:
		// It is the item that is slow, and not an outage. The other lines go on meanwhile.
		in.buffer.delay(first.message.subject, ledger.Timeout)
	default:
		first.timedOut = tooSlow
		pause(ctx, retryPause)
	}
	in.buffer.putBack(batch)
	return most
}

// split reads the objects of a message. That is done as it arrives, while an earlier batch is committed.
func (in *intake[T]) split(m *message, body []byte) []item[T] {
	objects, fault := events.Split(body)
	if fault != nil {
		objects = [][]byte{nil}
	}
	items := make([]item[T], len(objects))
	for i, object := range objects {
		items[i] = item[T]{value: in.read(object, fault, m.fallbackID(i, object)), message: m, index: i, object: object}
	}
	return items
}

// CatchUp waits until the ledger has all that was published before the call.
func (d *Dispatcher) CatchUp(ctx context.Context) error {
	return d.catchUp(ctx, taskSubjects, assetSubjects)
}

// CatchUpWithEvents is [Dispatcher.CatchUp] for asset events alone.
func (d *Dispatcher) CatchUpWithEvents(ctx context.Context) error {
	return d.catchUp(ctx, assetSubjects)
}

func (d *Dispatcher) catchUp(ctx context.Context, subjects ...[]string) error {
	stream, err := d.intakeStream(ctx)
	if err != nil || stream.CachedInfo().State.Msgs == 0 {
		return err
	}
	for _, subject := range slices.Concat(subjects...) {
		for {
			first, err := nextMessage(ctx, stream, subject, 0)
			if err != nil {
				return err
			}
			if first == nil || first.Sequence > stream.CachedInfo().State.LastSeq {
				break
			}
			if !pause(ctx, 10*time.Millisecond) {
				return context.Cause(ctx)
			}
		}
	}
	return nil
}
