package store

import (
	"context"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/router"
)

// Ledger is the small part of the ledger that sums up the rest.
type Ledger struct {
	Lanes   []*Lane
	Workers []Worker
	Shares  router.Shares
	// Cancelled are the running tasks that their workers must be told to stop.
	Cancelled []Stop
	// TickedAt is when leases were last looked at, and LeasesSince when the last
	// outage ended.
	TickedAt, LeasesSince time.Time

	lanes map[router.Lane]*Lane
	// unclaimed has all the queued leases, unless it is nil.
	unclaimed []storedLeases
}

// Stop names a task that a worker is to stop.
type Stop struct{ Worker, DispatchID string }

// fewUnclaimed is how many rows of queued leases are read with the ledger, in case they are all.
const fewUnclaimed = 16

// read also reads the catalog's version and the time.
func (l *Ledger) read(tx *transaction, version *int64, now *time.Time) {
	l.lanes = map[router.Lane]*Lane{}
	l.readLanes(tx)
	collect(tx.queue(`select `+workerColumns+` from plenum.worker`), &l.Workers, (*Worker).fields)
	var noted []storedLeases
	collect(tx.queue(`(select `+leaseColumns+` from plenum.lease where cancelled)
		union all (select `+leaseColumns+` from plenum.lease where worker is null order by seq limit $1)`, fewUnclaimed), &noted, (*storedLeases).fields)
	tx.queue(`select shares, ticked_at, leases_since, catalog_version, clock_timestamp() from plenum.admission, plenum.deployment`).QueryRow(func(row pgx.Row) error {
		var shares []byte
		if err := row.Scan(&shares, &l.TickedAt, &l.LeasesSince, version, now); err != nil {
			return err
		}
		l.note(noted)
		return json.Unmarshal(shares, &l.Shares)
	})
}

func (l *Ledger) note(rows []storedLeases) {
	var cancelled []storedLeases
	for _, row := range rows {
		if row.Cancelled {
			cancelled = append(cancelled, row)
		} else {
			l.unclaimed = append(l.unclaimed, row)
		}
	}
	if len(l.unclaimed) == fewUnclaimed {
		l.unclaimed = nil
	}
	for _, lease := range l.leasesIn(cancelled) {
		l.Cancelled = append(l.Cancelled, Stop{lease.Worker, lease.DispatchID()})
	}
}

// Load returns the ledger as admission sees it, with the workers that were heard
// since the given time. Its lanes are in the order of l.Lanes.
func (l *Ledger) Load(heardSince time.Time) router.Load {
	load := router.Load{Workers: map[router.Queue]router.Workers{}, Shares: l.Shares}
	for _, lane := range l.Lanes {
		load.Lanes = append(load.Lanes, &lane.LaneLoad)
	}
	for _, worker := range l.Workers {
		if worker.Live(heardSince) {
			sum := load.Workers[worker.Queue]
			load.Workers[worker.Queue] = router.Workers{
				Count: sum.Count + 1, Concurrency: sum.Concurrency + worker.Concurrency, Free: sum.Free + worker.Free,
			}
		}
	}
	return load
}

// Status is a consistent view of the ledger, taken without a lock. Each lane has
// its first head.
type Status struct {
	Ledger
	Catalog *Catalog
	Now     time.Time
	// Oldest is since when each lane's earliest arrival has been waiting.
	Oldest map[router.Lane]time.Time
	// Unpublished says that the outbox is not empty.
	Unpublished bool
}

// Status reads the ledger's status. Its cost depends on the lanes, not on the backlog.
func (s *Store) Status(ctx context.Context) (status *Status, err error) {
	err = s.read(ctx, func(tx *transaction) error {
		status, err = s.status(ctx, tx)
		return err
	})
	return status, err
}

func (s *Store) status(ctx context.Context, tx *transaction) (*Status, error) {
	status := &Status{Oldest: map[router.Lane]time.Time{}}
	var version int64
	scan(tx.queue(`select exists (select from plenum.outbox)`), &status.Unpublished)
	status.read(tx, &version, &status.Now)

	type oldest struct {
		lane  int32
		since time.Time
	}
	fronts, err := fetch(ctx, tx, func(o *oldest) []any { return []any{&o.lane, &o.since} },
		`select id, since from plenum.lane, lateral (select since from plenum.waiting where lane = id order by seq limit 1) first where waiting > 0`)
	if err != nil {
		return nil, fmt.Errorf("read the ledger's status: %w", err)
	}
	byID := status.lanesByID()
	depths := map[*Lane]int{}
	for _, front := range fronts {
		status.Oldest[byID[front.lane].Lane] = front.since
		depths[byID[front.lane]] = 1
	}
	if err := readHeads(ctx, tx, depths); err != nil {
		return nil, err
	}
	status.Catalog, err = s.catalogAt(ctx, tx, version)
	return status, err
}
