package store

import (
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

// Worker is what a worker last said of itself.
type Worker struct {
	// Key is made by [WorkerKey].
	Key   string
	Queue router.Queue
	Name  string
	// Free is how many more tasks it can start.
	Concurrency, Free int64
	// Sequence is that of its newest exchange.
	Sequence int64
	Draining bool
	HeardAt  time.Time
}

// WorkerKey names a worker. The team is the one in its subject, which the broker
// vouches for, so no worker can speak for one of another team.
func WorkerKey(team events.Team, id string) string { return team.Token() + "." + id }

// QueueSubject is where the worker with this key hears that there is news.
func QueueSubject(key string) string {
	team, id, _ := strings.Cut(key, ".")
	return events.QueueSubject(events.TeamOfToken(team), id)
}

// Live reports whether the worker can be counted on to claim tasks.
func (w *Worker) Live(heardSince time.Time) bool { return !w.Draining && !w.HeardAt.Before(heardSince) }

const workerColumns = `key, team, executor, name, concurrency, free, sequence, draining, heard_at`

func (w *Worker) fields() []any {
	return []any{&w.Key, text(&w.Queue.Team), &w.Queue.Executor, &w.Name, &w.Concurrency, &w.Free, &w.Sequence, &w.Draining, &w.HeardAt}
}

// SaveWorkers writes distinct workers. The caller keeps t.Workers in step.
func (t *Turn) SaveWorkers(workers []Worker) {
	if len(workers) == 0 {
		return
	}
	t.queue(`insert into plenum.worker (`+workerColumns+`)
		select * from unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::bigint[], $6::bigint[], $7::bigint[], $8::bool[], $9::timestamptz[])
		on conflict (key) do update set executor = excluded.executor, name = excluded.name, concurrency = excluded.concurrency,
			free = excluded.free, sequence = excluded.sequence, draining = excluded.draining, heard_at = excluded.heard_at`,
		column(workers, func(w *Worker) string { return w.Key }),
		column(workers, func(w *Worker) string { return string(w.Queue.Team) }),
		column(workers, func(w *Worker) string { return w.Queue.Executor }),
		column(workers, func(w *Worker) string { return w.Name }),
		column(workers, func(w *Worker) int64 { return w.Concurrency }),
		column(workers, func(w *Worker) int64 { return w.Free }),
		column(workers, func(w *Worker) int64 { return w.Sequence }),
		column(workers, func(w *Worker) bool { return w.Draining }),
		column(workers, func(w *Worker) time.Time { return w.HeardAt }))
}

// DropWorkers forgets the workers that were last heard before the given time.
// One that holds a lease is kept: after a long outage it may yet repeat the
// exchange that claimed it, which must be known for a repeat.
func (t *Turn) DropWorkers(heardBefore time.Time) {
	t.queue(`delete from plenum.worker where heard_at < $1 and (select true from plenum.lease where lease.worker = worker.key limit 1) is null`, heardBefore)
}
