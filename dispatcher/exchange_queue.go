package dispatcher

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/ledger"
)

// These bound what one transaction takes of workers' requests.
const maxBatchRequests, maxBatchReports, maxBatchRequestBytes = 1000, 2000, 8 << 20

// workerName names a worker. The team is the one in its subject, which the broker vouches for.
type workerName struct {
	team events.Team
	id   string
}

// request is a worker's exchange, from its arrival until it is answered.
type request struct {
	ledger.Request
	replyTo string
	size    int
	arrived time.Time
}

func (r *request) worker() workerName { return workerName{r.Team, r.WorkerID} }

func (r *request) weight() float64 {
	return max(float64(max(len(r.Reports), r.Free))/maxBatchReports, 1.0/maxBatchRequests, float64(r.size)/maxBatchRequestBytes)
}

// exchanges holds the requests that wait for a transaction. Teams take turns, and a worker
// has one place, however often it sends.
type exchanges struct {
	mutex sync.Mutex
	queue fairQueue[workerName]
	// waiting has each worker's newest request, and answering those that a transaction has taken.
	waiting, answering map[workerName]*request
	// expected are the workers that were lately notified.
	expected map[workerName]struct{}
	// missed says that a request went unanswered since [exchanges.heardAll] was last asked.
	missed bool

	// reserved is open while an intake transaction is about to answer what arrives: see [Dispatcher.acceptTasks].
	reserved atomic.Pointer[chan struct{}]

	// arrived tells of any request, and urgent of one that is more than a heartbeat.
	arrived, urgent wakeup
}

func newExchanges() *exchanges {
	return &exchanges{
		waiting: map[workerName]*request{}, answering: map[workerName]*request{}, expected: map[workerName]struct{}{},
		arrived: newWakeup(), urgent: newWakeup(),
	}
}

func (e *exchanges) expect(worker workerName) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.expected[worker] = struct{}{}
	if e.waiting[worker] != nil {
		e.urgent.notify()
	}
}

func (e *exchanges) add(r *request) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	worker := r.worker()
	earlier := e.waiting[worker]
	if taken := e.answering[worker]; taken != nil && r.Sequence <= taken.Sequence || earlier != nil && r.Sequence < earlier.Sequence {
		return // If the answer is lost, the worker sends it once more.
	}
	if e.waiting[worker] = r; earlier == nil {
		e.queue.push(string(r.Team), worker)
	}
	if _, notified := e.expected[worker]; notified || len(r.Reports) > 0 || r.Sequence == 1 {
		delete(e.expected, worker)
		e.urgent.notify()
	}
	e.arrived.notify()
}

// take returns the next batch, which may be empty. It leaves out the requests that are older than maxAge.
func (e *exchanges) take(maxAge time.Duration) (batch []*request) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	select {
	case <-e.urgent:
	default:
	}
	now := time.Now()
	for _, worker := range e.queue.take(maxBatchRequests, func(w workerName) float64 { return e.waiting[w].weight() }, func(string) bool { return false }) {
		r := e.waiting[worker]
		delete(e.waiting, worker)
		// A request that sat out an outage may be from a worker that has since died.
		if now.Sub(r.arrived) > maxAge {
			e.missed = true
			continue
		}
		e.answering[worker], batch = r, append(batch, r)
	}
	if !e.queue.empty() {
		e.arrived.notify()
		e.urgent.notify()
	}
	return batch
}

func (e *exchanges) finish(batch []*request, err error) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	for _, r := range batch {
		delete(e.answering, r.worker())
	}
	e.missed = e.missed || err != nil && len(batch) > 0
}

// heardAll reports whether every request since the last call was answered, or has waited
// for less than maxWait.
func (e *exchanges) heardAll(maxWait time.Duration) bool {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	missed := e.missed
	for _, r := range e.answering {
		missed = missed || time.Since(r.arrived) > maxWait
	}
	e.missed = false
	clear(e.expected) // Those that have not come by now may be dead.
	return !missed
}
