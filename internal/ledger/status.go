package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// Status is the ledger at one moment.
type Status struct {
	Catalog *store.Catalog
	Now     time.Time
	Lanes   []LaneStatus
	// Workers are those that are live, by name.
	Workers []Worker
	// Unpublished counts the rows of the outbox that are yet to be published, and Damaged
	// those that never can be.
	Unpublished, Damaged int64
}

// LaneStatus is a lane's counts. It has no heads.
type LaneStatus struct {
	router.LaneLoad
	// Reason is what holds its first task, and OldestWait is how long its earliest arrival
	// has waited. Both are unset if none waits.
	Reason     events.Reason
	OldestWait time.Duration
}

// Status reads the ledger's status. It asks Postgres only for what has changed since the last time.
func (l *Ledger) Status(ctx context.Context) (status *Status, err error) {
	err = l.withView(ctx, func(ctx context.Context, sql *postgres.Tx, view *workingSet, now time.Time) error {
		status, err = view.status(ctx, sql, now)
		return err
	})
	return status, err
}

// Usage sums up the status for each team that has unfinished tasks.
func (l *Ledger) Usage(ctx context.Context) (at time.Time, usage map[events.Team]store.Usage, err error) {
	usage = map[events.Team]store.Usage{}
	err = l.withView(ctx, func(ctx context.Context, sql *postgres.Tx, view *workingSet, now time.Time) error {
		status, err := view.status(ctx, sql, now)
		if err != nil {
			return err
		}
		shares := view.admission.FairShares()
		for _, lane := range status.Lanes {
			if lane.Unfinished() == 0 {
				continue
			}
			sum := usage[lane.Team]
			sum.Team, sum.FairShare = lane.Team, shares[lane.Team]
			sum.SlotsHeld += lane.Slots
			sum.Waiting += lane.Waiting
			sum.Active += lane.Queued + lane.Running
			if lane.OldestWait > sum.OldestWait {
				sum.OldestWait, sum.Reason = lane.OldestWait, lane.Reason
			}
			usage[lane.Team] = sum
		}
		at = now
		return nil
	})
	return at, usage, err
}

// Explain says what holds each of the tasks that wait, by seq.
func (l *Ledger) Explain(ctx context.Context, tasks ...store.TaskState) (waits map[int64]router.Wait, err error) {
	if !slices.ContainsFunc(tasks, func(task store.TaskState) bool { return task.State == events.Waiting }) {
		return nil, nil
	}
	waits = map[int64]router.Wait{}
	err = l.withView(ctx, func(_ context.Context, _ *postgres.Tx, view *workingSet, _ time.Time) error {
		for i := range tasks {
			if task := &tasks[i]; task.State == events.Waiting {
				waits[task.Seq] = view.admission.Why(task.Lane(), task.Candidate())
			}
		}
		return nil
	})
	return waits, err
}

// withView brings the working set for reads up to date, with the first head of each lane, and reads it.
func (l *Ledger) withView(ctx context.Context, read func(context.Context, *postgres.Tx, *workingSet, time.Time) error) error {
	// The view is read as a caller of its own, so that it never waits behind somebody's lists.
	ctx, cancel := context.WithTimeoutCause(postgres.WithCaller(ctx, "the ledger's status"), postgres.ReadTimeout, postgres.ErrReadTimeout)
	defer cancel()
	if err := l.viewing.acquire(ctx); err != nil {
		return err
	}
	defer l.viewing.release()
	catalog, err := l.store.Refresh(ctx)
	if err != nil {
		return err
	}
	err = l.db.Read(ctx, func(ctx context.Context, sql *postgres.Tx) error {
		var now time.Time
		postgres.Scan(sql.Queue(`select clock_timestamp() from set_config('enable_seqscan', 'off', true)`), &now)
		missed := queueMissedChanges(sql, l.view)
		if err := sql.Flush(ctx); err != nil {
			return err
		}
		heardSince := now.Add(-l.Liveness())
		view, err := missed.catchUp(ctx, sql, syncOptions{catalog: catalog, heardSince: heardSince})
		if err != nil {
			return err
		}
		l.view = view
		if err := view.readFirstHeads(ctx, sql); err != nil {
			return err
		}
		view.discountSilentWorkers(heardSince)
		view.tellAdmission()
		return read(ctx, sql, view, now)
	})
	if err != nil {
		return fmt.Errorf("read the ledger's status: %w", err)
	}
	return nil
}

func (s *workingSet) lanesWhere(wanted func(*lane) bool) (lanes []*lane) {
	for _, l := range s.lanes {
		if l.Waiting > 0 && wanted(l) {
			lanes = append(lanes, l)
		}
	}
	return lanes
}

func (s *workingSet) readFirstHeads(ctx context.Context, sql *postgres.Tx) (err error) {
	if lanes := s.lanesWhere(func(l *lane) bool { return len(l.heads) == 0 }); len(lanes) > 0 {
		_, err = s.readHeads(ctx, sql, lanes)
	}
	return err
}

func (s *workingSet) status(ctx context.Context, sql *postgres.Tx, now time.Time) (*Status, error) {
	status := &Status{Catalog: s.catalog, Now: now, Lanes: make([]LaneStatus, 0, len(s.lanes))}
	postgres.Scan(sql.Queue(`select count(*) filter (where due_at < 'infinity'), count(*) filter (where due_at = 'infinity') from plenum.outbox`),
		&status.Unpublished, &status.Damaged)
	unread := s.lanesWhere(func(l *lane) bool { return l.oldest.IsZero() })
	oldest, err := postgres.Fetch(ctx, sql, func(w *waitingTask) []any { return []any{&w.lane, &w.since} },
		`select id, since from unnest($1::int[]) id, lateral (select since from plenum.waiting where lane = id order by last_seq limit 1) first`,
		postgres.Array(unread, func(l **lane) int { return (*l).id }))
	if err != nil {
		return nil, err
	}
	for _, first := range oldest {
		s.lanesByID[first.lane].oldest = first.since
	}

	for _, l := range s.lanes {
		one := LaneStatus{LaneLoad: l.LaneLoad}
		if one.Heads = nil; !l.oldest.IsZero() {
			one.Reason, one.OldestWait = s.admission.Reason(l.Lane), now.Sub(l.oldest)
		}
		status.Lanes = append(status.Lanes, one)
	}
	var live []*worker
	for _, w := range s.workers {
		if w.countedIn != nil {
			live = append(live, w)
		}
	}
	slices.SortFunc(live, func(a, b *worker) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.key, b.key)) })
	status.Workers = postgres.Array(live, func(w **worker) Worker { return (*w).Worker })
	return status, nil
}
