package dispatcher

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/sourcegraph/conc"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/encode"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
)

const (
	// heartbeatSpacing is the least time between two transactions that only record heartbeats.
	// Without it a large idle fleet would cost a commit for each.
	heartbeatSpacing = 25 * time.Millisecond
	// maxAnsweringTasks is the largest batch of intake that also answers workers, and
	// maxReservation how long their requests wait for one that is held up.
	maxAnsweringTasks, maxReservation = 32, 5 * time.Millisecond
)

func (d *Dispatcher) runExchanges(ctx context.Context) error {
	stop, err := d.serveWorkers(events.ExchangeSubject, func(team events.Team, message *nats.Msg) {
		exchange, err := readExchange(message.Data)
		if err != nil {
			d.reply(message.Reply, encode.JSON(&events.Exchanged{Sequence: exchange.Sequence, Error: err.Error()}))
			return
		}
		d.exchanges.add(&request{
			Request: ledger.Request{Exchange: exchange, Team: team}, replyTo: message.Reply, size: len(message.Data), arrived: time.Now(),
		})
	})
	if err != nil {
		return err
	}
	defer stop()

	// Replies are encoded and sent while the next transaction is at work.
	answered := make(chan []*request, 1)
	var replies conc.WaitGroup
	defer replies.Wait()
	defer close(answered)
	replies.Go(func() {
		for batch := range answered {
			d.sendReplies(batch)
		}
	})

	for failures := d.failureLog("exchange"); d.exchanges.arrived.wait(ctx); {
		if reserved := d.exchanges.reserved.Load(); reserved != nil {
			select {
			case <-*reserved:
			case <-time.After(maxReservation):
			}
		}
		batch := d.exchanges.take(d.ledger.Liveness())
		if len(batch) == 0 {
			continue
		}
		// A batch that fails is dropped: its workers send it again.
		err := d.ledger.Exchange(ctx, ledgerRequests(batch))
		d.exchanges.finish(batch, err)
		if failures.note(ctx, err); err != nil {
			continue
		}
		idle := onlyHeartbeats(batch)
		if send(ctx, answered, batch); idle {
			select {
			case <-d.exchanges.urgent:
			case <-time.After(heartbeatSpacing):
			}
		}
	}
	return nil
}

func (d *Dispatcher) runNotifications(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case worker := <-d.notifications:
			_ = d.conn.Publish(events.QueueSubject(worker.team, worker.id), nil) // If it is lost, expiry sends another.
		}
	}
}

func onlyHeartbeats(answered []*request) bool {
	for _, r := range answered {
		if len(r.Reports) > 0 || r.Reply != nil && len(r.Reply.Tasks) > 0 {
			return false
		}
	}
	return true
}

func ledgerRequests(batch []*request) []*ledger.Request {
	return postgres.Array(batch, func(r **request) *ledger.Request { return &(*r).Request })
}

func (d *Dispatcher) sendReplies(batch []*request) {
	var buffer []byte // NATS copies from it.
	for _, r := range batch {
		if r.Reply != nil {
			buffer = encode.AppendReply(buffer[:0], *r.Reply)
			d.reply(r.replyTo, buffer)
		}
	}
}

// acceptTasks commits a batch of task intake.
//
// A task usually waits for two commits before it starts: its arrival, and its claim. An idle
// replica notifies a worker before it records the task, and answers that worker in the same
// transaction, which takes a third off the time to the start. If the worker's request comes
// too late, nothing is lost but the notification.
func (d *Dispatcher) acceptTasks(ctx context.Context, sent []*ledger.SentTask) error {
	if len(sent) > maxAnsweringTasks {
		return d.ledger.Accept(ctx, sent, nil)
	}
	reserved := make(chan struct{})
	release := sync.OnceFunc(func() {
		d.exchanges.reserved.Store(nil)
		close(reserved)
	})
	defer release()
	if d.exchanges.reserved.Store(&reserved); !d.ledger.NotifyLikelyWorkers(sent) {
		release()
		return d.ledger.Accept(ctx, sent, nil)
	}
	var batch []*request
	err := d.ledger.Accept(ctx, sent, func() []*ledger.Request {
		defer release()
		batch = d.exchanges.take(d.ledger.Liveness())
		return ledgerRequests(batch)
	})
	if d.exchanges.finish(batch, err); err == nil {
		d.sendReplies(batch)
	}
	return err
}

var workerID = regexp.MustCompile(`^[A-Za-z0-9]{16,64}$`)

// readExchange reads a worker's request, and cleans what will be stored of it.
func readExchange(data []byte) (events.Exchange, error) {
	var request events.Exchange
	if err := decode(data, &request); err != nil {
		return request, err
	}
	switch {
	case !workerID.MatchString(request.WorkerID):
		return request, errors.New("worker_id must be 16 to 64 letters and digits")
	case request.Sequence < 1:
		return request, errors.New("sequence starts at 1")
	case events.CheckName(request.Executor) != nil:
		return request, errors.New("executor must be the module path that attach answered with")
	case request.Concurrency < 1 || request.Concurrency > events.MaxConcurrency:
		return request, fmt.Errorf("concurrency must be from 1 to %d", events.MaxConcurrency)
	case request.Free < 0 || request.Free > request.Concurrency:
		return request, errors.New("free must be from 0 to concurrency")
	}
	request.Name = store.Storable(request.Name, events.MaxNameLength)
	for i, report := range request.Reports {
		if report.State != events.Success && report.State != events.Failed {
			// Refusing it would take the other reports with it.
			report.State, report.Message = events.Failed, "the worker reported neither success nor failed: "+report.Message
		}
		report.Message = store.Storable(report.Message, events.MaxReportBytes)
		request.Reports[i] = report
	}
	return request, nil
}
