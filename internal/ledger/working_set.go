package ledger

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// workingSet is the part of the ledger that a replica keeps in memory. Its size
// depends on the lanes and the fleet, and not on the backlog or the history.
type workingSet struct {
	// version and stamp are those of the last row of ledger_change that it reflects.
	version, stamp int64
	catalog        *store.Catalog
	admission      *router.Admission

	lanes      map[router.Lane]*lane
	lanesByID  map[int]*lane
	lastLaneID int
	// backlog counts each team's waiting tasks.
	backlog map[events.Team]int64
	// misfits are the lanes that may have tasks which the catalog no longer lets wait there.
	misfits map[*lane]struct{}

	workers map[string]*worker
	queues  map[router.Queue]*queue
	// backedUp are the queues that may have unclaimed tasks.
	backedUp map[*queue]struct{}

	// untoldLanes and untoldQueues have changed since admission was last told of them.
	untoldLanes  []*lane
	untoldQueues []*queue

	// The rest is left empty in the working set for reads.
	leases    map[int64]*lease
	leaseRows map[int64]*leaseRow
	// deletedDags has, for each Dag whose unstarted tasks are being rejected, the last of those.
	deletedDags map[string]int64
}

// change is a row of ledger_change.
type change struct {
	version, stamp int64
	at             time.Time
	lanes          []int
	leases         []int64
	workers        []string
	// accounts is the JSON of [router.Admission.ChangedShares], or nil.
	accounts []byte
}

var changeTable = postgres.NewTable("ledger_change",
	postgres.Bigint("version", func(c *change) *int64 { return &c.version }),
	postgres.Bigint("stamp", func(c *change) *int64 { return &c.stamp }),
	postgres.Time("at", func(c *change) *time.Time { return &c.at }),
	postgres.List("lanes", "int", func(c *change) *[]int { return &c.lanes }),
	postgres.List("leases", "bigint", func(c *change) *[]int64 { return &c.leases }),
	postgres.List("workers", "text", func(c *change) *[]string { return &c.workers }),
	postgres.Bytes("accounts", func(c *change) *[]byte { return &c.accounts }),
)

// changes is what a transaction has changed in the working set.
type changes struct {
	// record is its row of ledger_change, which is filled in as rows are written.
	record  change
	lanes   []*lane
	workers []*worker
	// leases have no row, and oldLeaseRows are the keys of the rows that they had.
	leases       []*lease
	oldLeaseRows []int64
	// emptiedRows are the last tasks of rows of waiting whose tasks have all left.
	emptiedRows []waitingTask
	// deletedDags says that the table deleted_dag has lost a row.
	deletedDags bool
}

// saveChanges writes what the transaction has changed, and a record of that.
func (t *tx) saveChanges() (err error) {
	t.saveWaiting()
	t.saveLanes()
	t.saveLeases()
	t.saveWorkers()
	record := &t.changed.record
	if shares := t.set.admission.ChangedShares(); len(shares.Limits) > 0 {
		if record.accounts, err = json.Marshal(shares); err != nil {
			return fmt.Errorf("encode fair share's accounts: %w", err)
		}
	}
	if len(record.lanes)+len(record.leases)+len(record.workers)+len(record.accounts) == 0 && !t.changed.deletedDags {
		return nil
	}
	t.set.version, t.set.stamp = t.set.version+1, rand.Int64()
	record.version, record.stamp, record.at = t.set.version, t.set.stamp, t.now
	changeTable.Insert(t.sql, []change{*record})
	t.ledger.retention.deadRows.Add(int64(len(record.lanes) + len(record.leases) + len(record.workers) + 1))
	return nil
}

// checkpoint saves all of fair share's accounts, and deletes the changes from before the
// last checkpoint. A replica that is further behind than that loads everything.
func (t *tx) checkpoint() error {
	accounts, err := json.Marshal(t.set.admission.Shares())
	if err != nil {
		return fmt.Errorf("encode fair share's accounts: %w", err)
	}
	t.sql.Queue(`delete from plenum.ledger_change where version < (select accounts_version from plenum.admission)`)
	t.sql.Queue(`update plenum.admission set accounts = $1, accounts_version = $2`, accounts, t.set.version)
	return nil
}

// missedChanges is what has been committed since a working set was last up to date.
type missedChanges struct {
	// set is nil if there is none yet.
	set *workingSet
	// ownStamp has the stamp that is stored under the set's version, if any is.
	ownStamp []int64
	later    []change
}

// syncOptions say how to bring a working set up to date.
type syncOptions struct {
	catalog *store.Catalog
	// heardSince is when a worker must last have been heard, to be live.
	heardSince time.Time
	// writer is false for the working set for reads, which needs no leases and no accounts.
	writer bool
}

func queueMissedChanges(sql *postgres.Tx, set *workingSet) *missedChanges {
	missed := &missedChanges{set: set}
	if set != nil {
		postgres.Collect(sql.Queue(`select stamp from plenum.ledger_change where version = $1`, set.version), &missed.ownStamp, postgres.Value)
		changeTable.Select(sql, &missed.later, `version > $1 order by version`, set.version)
	}
	return missed
}

// catchUp returns a working set that is up to date. If it fails, the old one is unchanged.
func (m *missedChanges) catchUp(ctx context.Context, sql *postgres.Tx, options syncOptions) (*workingSet, error) {
	set := m.set
	if set == nil || !slices.Equal(m.ownStamp, []int64{set.stamp}) {
		return loadWorkingSet(ctx, sql, options)
	}
	var changed storedRows
	for _, c := range m.later {
		changed.keys.lanes = append(changed.keys.lanes, c.lanes...)
		changed.keys.leases = append(changed.keys.leases, c.leases...)
		changed.keys.workers = append(changed.keys.workers, c.workers...)
	}
	changed.changes = m.later
	if keys := &changed.keys; len(m.later) > 0 {
		keys.lanes, keys.leases, keys.workers = distinct(keys.lanes), distinct(keys.leases), distinct(keys.workers)
		laneTable.Select(sql, &changed.lanes, `id = any($1)`, keys.lanes)
		workerTable.Select(sql, &changed.workers, `key = any($1)`, keys.workers)
		if options.writer {
			leaseTable.Select(sql, &changed.leases, `seq = any($1)`, keys.leases)
		}
	}
	if options.writer && (options.catalog != set.catalog || len(m.later) > 0 && len(set.deletedDags) > 0) {
		changed.queueDeletedDags(sql)
	}
	if err := sql.Flush(ctx); err != nil {
		return nil, err
	}
	return set, set.apply(&changed, options)
}

func loadWorkingSet(ctx context.Context, sql *postgres.Tx, options syncOptions) (*workingSet, error) {
	var all storedRows
	laneTable.Select(sql, &all.lanes, `true`)
	workerTable.Select(sql, &all.workers, `true`)
	if options.writer {
		leaseTable.Select(sql, &all.leases, `true`)
		all.queueDeletedDags(sql)
		// The checkpoint takes the place of its version's own change.
		postgres.Collect(sql.Queue(`select version, stamp, case when version = accounts_version then admission.accounts else change.accounts end
			from plenum.ledger_change change, plenum.admission where version >= accounts_version order by version`),
			&all.changes, func(c *change) []any { return []any{&c.version, &c.stamp, &c.accounts} })
	} else {
		changeTable.Select(sql, &all.changes, `true order by version desc limit 1`)
	}
	if err := sql.Flush(ctx); err != nil {
		return nil, err
	}
	set := &workingSet{
		catalog: options.catalog, admission: options.catalog.NewAdmission(),
		lanes: map[router.Lane]*lane{}, lanesByID: map[int]*lane{}, backlog: map[events.Team]int64{}, misfits: map[*lane]struct{}{},
		workers: map[string]*worker{}, queues: map[router.Queue]*queue{}, backedUp: map[*queue]struct{}{},
		leases: map[int64]*lease{}, leaseRows: map[int64]*leaseRow{},
	}
	return set, set.apply(&all, options)
}

// storedRows is what was read to bring a working set up to date.
type storedRows struct {
	changes []change
	// keys names the rows that were asked for. Those that were not found are gone.
	keys    change
	lanes   []laneRow
	leases  []storedLeaseRow
	workers []workerRow
	// deletedDags is nil unless it was read.
	deletedDags *[]deletedDag
}

func (r *storedRows) queueDeletedDags(sql *postgres.Tx) {
	r.deletedDags = &[]deletedDag{}
	deletedDagTable.Select(sql, r.deletedDags, `true`)
}

func (s *workingSet) apply(rows *storedRows, options syncOptions) error {
	s.useCatalog(options.catalog)
	// Leases refer to lanes and workers, and so go first and come back last.
	for _, key := range rows.keys.leases {
		s.forgetLeaseRow(key)
	}
	s.applyLanes(rows.keys.lanes, rows.lanes)
	s.applyWorkers(rows.keys.workers, rows.workers, options.heardSince)
	s.applyLeases(rows.leases)
	if rows.deletedDags != nil {
		s.deletedDags = map[string]int64{}
		for _, dag := range *rows.deletedDags {
			s.deletedDags[dag.id] = dag.lastSeq
		}
	}

	s.tellAdmission()
	for _, c := range rows.changes {
		s.version, s.stamp = c.version, c.stamp
		if c.accounts != nil && options.writer {
			var shares router.Shares
			if err := json.Unmarshal(c.accounts, &shares); err != nil {
				return fmt.Errorf("read fair share's accounts: %w", err)
			}
			s.admission.ApplyShares(shares)
		}
	}
	return nil
}

func (s *workingSet) useCatalog(catalog *store.Catalog) {
	before := s.catalog
	if s.catalog = catalog; catalog == before {
		return
	}
	s.admission.SetSnapshot(catalog.Snapshot)
	if !catalog.SameLimits(before.Snapshot) {
		for _, l := range s.lanes {
			s.checkFit(l)
		}
	}
}

// tellAdmission passes on the lanes and queues that have changed.
func (s *workingSet) tellAdmission() {
	for _, q := range s.untoldQueues {
		q.untold = false
		s.admission.SetWorkers(q.key, q.live)
	}
	for _, l := range s.untoldLanes {
		if l.untold = false; s.lanesByID[l.id] != l {
			continue
		}
		// A reservation is for the lane's head, and so is passed on once that is known.
		if s.admission.SetLane(l.id, l.LaneLoad); l.reservationUntold && len(l.heads) > 0 {
			s.admission.SetReserved(l.Lane, l.reserved)
			l.reservationUntold = false
		}
	}
	s.untoldLanes, s.untoldQueues = s.untoldLanes[:0], s.untoldQueues[:0]
}

func distinct[T int | int64 | string](keys []T) []T {
	slices.Sort(keys)
	return slices.Compact(keys)
}
