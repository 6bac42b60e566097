package ledger

import (
	"container/heap"
	"slices"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/router"
)

// Worker is what a worker last said of itself.
type Worker struct {
	Queue router.Queue
	Name  string
	// Free is how many more tasks it can start.
	Concurrency, Free int64
	Draining          bool
	// HeardAt is the time of its last exchange.
	HeardAt time.Time
}

// workerRow is a row of worker.
type workerRow struct {
	// key is made by [workerKey].
	key string
	Worker
	// sequence is that of its newest exchange.
	sequence int64
	// heartbeatAt is when it last listed the tasks that it holds.
	heartbeatAt time.Time
}

var workerTable = postgres.NewTable("worker",
	postgres.Text("key", func(w *workerRow) *string { return &w.key }),
	postgres.Text("team", func(w *workerRow) *string { return (*string)(&w.Queue.Team) }),
	postgres.Text("executor", func(w *workerRow) *string { return &w.Queue.Executor }),
	postgres.Text("name", func(w *workerRow) *string { return &w.Name }),
	postgres.Bigint("concurrency", func(w *workerRow) *int64 { return &w.Concurrency }),
	postgres.Bigint("free", func(w *workerRow) *int64 { return &w.Free }),
	postgres.Bigint("sequence", func(w *workerRow) *int64 { return &w.sequence }),
	postgres.Bool("draining", func(w *workerRow) *bool { return &w.Draining }),
	postgres.Time("heard_at", func(w *workerRow) *time.Time { return &w.HeardAt }),
	postgres.Time("heartbeat_at", func(w *workerRow) *time.Time { return &w.heartbeatAt }),
)

// workerKey names a worker. The team is the one in its subject, which the broker
// vouches for, so no worker can speak for one of another team.
func workerKey(team events.Team, id string) string { return team.Token() + "." + id }

// worker is a worker in the working set.
type worker struct {
	workerRow
	leases []*lease
	// countedIn is the queue whose sums include it, and nil unless it is live.
	countedIn *queue
	// notified says that it was told of queued tasks, and has not been heard since.
	notified bool
	// idleIndex is its place among its queue's idle workers, from 1, or else 0.
	idleIndex int
	changed   bool
}

// queue is an executor's live workers, and the tasks that are queued for them.
type queue struct {
	key  router.Queue
	live router.Workers
	// idle are the live workers that have room, and have not been notified.
	idle idleWorkers
	// expected sums up the room of those that have been.
	expected int64
	// unclaimed is in the order granted. It may still hold leases that were claimed or have ended.
	unclaimed []*lease
	untold    bool
}

// worker returns a worker, which it adds if it is new.
func (s *workingSet) worker(key string) *worker {
	if s.workers[key] == nil {
		s.workers[key] = &worker{workerRow: workerRow{key: key}}
	}
	return s.workers[key]
}

// queue returns a queue, which it adds if it is new.
func (s *workingSet) queue(key router.Queue) *queue {
	if s.queues[key] == nil {
		s.queues[key] = &queue{key: key}
	}
	return s.queues[key]
}

// updateWorker is how a worker's row changes, so that its queue's sums follow.
func (s *workingSet) updateWorker(w *worker, row workerRow, heardSince time.Time) {
	if q := w.countedIn; q != nil {
		s.countWorker(q, w, -1)
		if w.notified {
			q.expected -= w.Free
		} else if w.idleIndex > 0 {
			heap.Remove(&q.idle, w.idleIndex-1)
		}
	}
	w.workerRow, w.countedIn, w.notified = row, nil, false
	if !w.Draining && !w.HeardAt.Before(heardSince) {
		w.countedIn = s.queue(w.Queue)
		if s.countWorker(w.countedIn, w, +1); w.Free > 0 {
			heap.Push(&w.countedIn.idle, w)
		}
	}
}

func (s *workingSet) countWorker(q *queue, w *worker, sign int64) {
	q.live.Count += int(sign)
	q.live.Concurrency += sign * w.Concurrency
	q.live.Free += sign * w.Free
	if !q.untold {
		q.untold, s.untoldQueues = true, append(s.untoldQueues, q)
	}
}

func (s *workingSet) removeWorker(w *worker) {
	s.updateWorker(w, workerRow{key: w.key, Worker: Worker{Draining: true}}, time.Time{})
	delete(s.workers, w.key)
}

// applyWorkers takes over the rows that were found for these keys.
func (s *workingSet) applyWorkers(keys []string, rows []workerRow, heardSince time.Time) {
	found := make(map[string]bool, len(rows))
	for _, row := range rows {
		found[row.key] = true
		s.updateWorker(s.worker(row.key), row, heardSince)
	}
	for _, key := range keys {
		if w := s.workers[key]; w != nil && !found[key] {
			s.removeWorker(w)
		}
	}
}

// discountSilentWorkers stops counting on the workers that were last heard before a time.
func (s *workingSet) discountSilentWorkers(heardSince time.Time) {
	for _, w := range s.workers {
		if w.countedIn != nil && w.HeardAt.Before(heardSince) {
			s.updateWorker(w, w.workerRow, heardSince)
		}
	}
}

func (w *worker) hold(l *lease) {
	l.holder, l.holderIndex, w.leases = w, len(w.leases), append(w.leases, l)
}

func (w *worker) letGo(l *lease) {
	last := len(w.leases) - 1
	w.leases[l.holderIndex], w.leases[last].holderIndex = w.leases[last], l.holderIndex
	w.leases[last], w.leases = nil, w.leases[:last]
}

// unclaimedLeases returns the queue's queued leases, in the order granted.
func (q *queue) unclaimedLeases() []*lease {
	q.unclaimed = slices.DeleteFunc(q.unclaimed, func(l *lease) bool { return l.ended || l.workerKey != "" })
	return q.unclaimed
}

// changeWorker replaces a worker's row.
func (t *tx) changeWorker(w *worker, row workerRow) {
	t.set.updateWorker(w, row, t.heardSince())
	if !w.changed {
		w.changed, t.changed.workers = true, append(t.changed.workers, w)
	}
}

// dropWorkers forgets the workers that were last heard before a time. One that holds a
// lease is kept: after a long outage it may yet repeat the exchange that claimed it.
func (t *tx) dropWorkers(heardBefore time.Time) {
	var keys []string
	for key, w := range t.set.workers {
		if w.HeardAt.Before(heardBefore) && len(w.leases) == 0 {
			t.set.removeWorker(w)
			keys = append(keys, key)
		}
	}
	if len(keys) > 0 {
		t.sql.Queue(`delete from plenum.worker where key = any($1)`, keys)
		t.changed.record.workers = append(t.changed.record.workers, keys...)
	}
}

func (t *tx) saveWorkers() {
	rows := make([]workerRow, len(t.changed.workers))
	for i, w := range t.changed.workers {
		rows[i], w.changed = w.workerRow, false
		t.changed.record.workers = append(t.changed.record.workers, w.key)
	}
	workerTable.Upsert(t.sql, rows)
}

// notifyWorkers tells workers that there is something for them: of each queue those with
// the most room, until they could start all that it holds.
func (t *tx) notifyWorkers() {
	for q := range t.set.backedUp {
		unclaimed := int64(len(q.unclaimedLeases()))
		if unclaimed == 0 {
			delete(t.set.backedUp, q)
		}
		for q.expected < unclaimed && len(q.idle) > 0 {
			w := heap.Pop(&q.idle).(*worker)
			w.notified, q.expected, t.notified = true, q.expected+w.Free, append(t.notified, w)
		}
	}
	for _, w := range t.notified {
		t.ledger.notify(w)
	}
}

func (l *Ledger) notify(w *worker) {
	team, id, _ := strings.Cut(w.key, ".")
	l.listener.Notify(events.TeamOfToken(team), id)
}

// idleWorkers is a heap that has the worker with the most room first.
type idleWorkers []*worker

func (h idleWorkers) Len() int           { return len(h) }
func (h idleWorkers) Less(i, j int) bool { return h[i].Free > h[j].Free }

func (h idleWorkers) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].idleIndex, h[j].idleIndex = i+1, j+1
}

func (h *idleWorkers) Push(w any) {
	*h = append(*h, w.(*worker))
	w.(*worker).idleIndex = len(*h)
}

func (h *idleWorkers) Pop() any {
	w := (*h)[len(*h)-1]
	*h, w.idleIndex = (*h)[:len(*h)-1], 0
	return w
}
