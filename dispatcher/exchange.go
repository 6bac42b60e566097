package dispatcher

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/sourcegraph/conc"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// mostStops keeps the list of tasks to stop inside the margin that
// events.MaxMessageBytes leaves. The rest follow once these are reported.
const mostStops = 400

// exchange is a worker's request.
type exchange struct {
	events.Exchange
	key     string
	queue   router.Queue
	replyTo string
	size    int
	arrived time.Time
}

// claimer is a worker that a turn answers.
type claimer struct {
	exchange
	worker *store.Worker
	// repeat says that the ledger has seen this exchange before.
	repeat  bool
	reply   events.Exchanged
	encoded []byte
	// room is how many more bytes of tasks the reply can hold.
	room int64
}

func (c *claimer) stop(dispatchID string) {
	if len(c.reply.Stop) < mostStops && len(dispatchID) <= store.MaxDispatchIDLength {
		c.reply.Stop = append(c.reply.Stop, dispatchID)
	}
}

func (d *Dispatcher) runExchange(ctx context.Context) error {
	arrivals, batches := make(chan exchange), make(chan []exchange)
	ctx, cancel := context.WithCancel(ctx)
	var helpers conc.WaitGroup
	defer helpers.Wait()
	defer cancel()
	helpers.Go(func() {
		gather(ctx, arrivals, batches, func(one exchange) float64 { return max(1.0/chunk, float64(one.size)/(8<<20)) })
	})

	stop, err := d.serve(events.ExchangeSubject, func(team events.Team, message *nats.Msg) {
		request, err := readExchange(message.Data)
		if err != nil {
			d.reply(message.Reply, encode(&events.Exchanged{Sequence: request.Sequence, Error: err.Error()}))
			return
		}
		send(ctx, arrivals, exchange{
			Exchange: request, key: store.WorkerKey(team, request.WorkerID), queue: router.Queue{Team: team, Executor: request.Executor},
			replyTo: message.Reply, size: len(message.Data), arrived: time.Now(),
		})
	})
	if err != nil {
		return err
	}
	defer stop()

	for trouble := d.trouble("exchange"); ; {
		select {
		case <-ctx.Done():
			return nil
		case batch := <-batches:
			// A batch that fails is dropped: its workers send it again.
			trouble.note(ctx, d.answer(ctx, batch))
		}
	}
}

func (d *Dispatcher) answer(ctx context.Context, batch []exchange) (err error) {
	ctx, cancel := context.WithTimeout(ctx, turnTimeout)
	defer cancel()
	d.answering.Store(new(time.Now()))
	defer d.answering.Store(nil)
	taken := false
	if e := d.express.Load(); e != nil {
		taken, err = e.offer(batch)
	}
	if !taken {
		_, err = d.admission(ctx, func(t *turn) error { return t.answer(ctx, batch) })
	}
	if err != nil {
		d.outage.Store(true)
	}
	return err
}

func (t *turn) answer(ctx context.Context, batch []exchange) error {
	if err := t.lockAdmission(ctx); err != nil {
		return err
	}
	t.hear(batch)
	return t.takeReports(ctx)
}

// encodeReplies is for before the commit, while Postgres is at work anyway.
func (t *turn) encodeReplies() {
	if len(t.claimers) == 0 {
		return
	}
	buffer := t.d.answerBuffer[:0]
	for _, c := range t.claimers {
		start := len(buffer)
		buffer = appendReply(buffer, c.reply)
		c.encoded = buffer[start:]
	}
	if cap(buffer) <= 4*events.MaxMessageBytes {
		t.d.answerBuffer = buffer
	}
}

// hear makes a claimer of each worker's newest exchange, and updates the worker.
func (t *turn) hear(batch []exchange) {
	index := make(map[string]int, len(t.Workers))
	for i, worker := range t.Workers {
		index[worker.Key] = i
	}
	newest := map[string]exchange{}
	for _, one := range batch {
		// A request that sat out an outage may be from a worker that has since died.
		if time.Since(one.arrived) > t.d.liveness() {
			t.d.outage.Store(true)
			continue
		}
		if _, known := index[one.key]; !known {
			index[one.key] = len(t.Workers)
			t.Workers = append(t.Workers, store.Worker{Key: one.key})
		}
		if one.Sequence >= max(newest[one.key].Sequence, t.Workers[index[one.key]].Sequence) {
			newest[one.key] = one
		}
	}

	for _, one := range newest {
		worker := &t.Workers[index[one.key]]
		c := &claimer{exchange: one, worker: worker, repeat: one.Sequence == worker.Sequence, room: events.MaxMessageBytes}
		c.reply = events.Exchanged{Sequence: one.Sequence, HeartbeatSeconds: t.d.heartbeat().Seconds()}
		if !t.Catalog.HasQueue(one.queue) {
			// Its reports still count, so that it can finish what it has.
			c.reply.Error, one.Draining = fmt.Sprintf("%s is not in [core] executor", one.queue), true
		}
		if !c.repeat {
			*worker = store.Worker{
				Key: one.key, Queue: one.queue, Name: one.Name, Sequence: one.Sequence,
				Concurrency: int64(one.Concurrency), Free: int64(one.Free), Draining: one.Draining,
			}
		}
		worker.HeardAt = t.Now
		t.claimers = append(t.claimers, c)
	}
}
