package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
)

// A row of lease has the leases that are on the same terms, of tasks whose seqs are
// in the same block. A large claim thus costs a row for every few dozen tasks, and a
// task's lease is found between the start of its block and its own seq.
//
// A turn changes leases in memory, and then replaces the rows that they came from.
//
// The size of a block is part of what is stored: another would need a migration.
const leaseBlock = 64

// hasLease is SQL for whether a row of lease has a row of task.
var hasLease = fmt.Sprintf(`lease.seq between task.seq - task.seq %% %d and task.seq and task.seq = any(lease.seqs)`, leaseBlock)

// leaseRow has leases that were read or granted together.
type leaseRow struct {
	leases []Lease
	// stored says that the table has the row, at tid.
	stored  bool
	tid     pgtype.TID
	changed bool
}

// storedLeases is a row as it is scanned.
type storedLeases struct {
	terms
	seqs, lanes, sizes []int64
	since              []time.Time
	tid                pgtype.TID
}

const leaseColumns = `secret, coalesce(worker, ''), claim, cancelled, started_at, heard_at, seqs, lanes, sizes, since, ctid`

func (s *storedLeases) fields() []any {
	return []any{&s.secret, &s.Worker, &s.Claim, &s.Cancelled, &s.StartedAt, &s.heardAt, &s.seqs, &s.lanes, &s.sizes, &s.since, &s.tid}
}

// leasesIn returns the leases of rows, in their tasks' order of arrival.
func (l *Ledger) leasesIn(rows []storedLeases) (leases []*Lease) {
	if len(rows) == 0 {
		return nil
	}
	byID := l.lanesByID()
	for _, stored := range rows {
		row := &leaseRow{leases: make([]Lease, len(stored.seqs)), stored: true, tid: stored.tid}
		for i, seq := range stored.seqs {
			row.leases[i] = Lease{Seq: seq, Size: stored.sizes[i], Since: stored.since[i], terms: stored.terms, lane: byID[int32(stored.lanes[i])], row: row}
			leases = append(leases, &row.leases[i])
		}
	}
	slices.SortFunc(leases, bySeq)
	return leases
}

func bySeq(a, b *Lease) int { return cmp.Compare(a.Seq, b.Seq) }

// readLeases takes what follows "from". Leases that the turn has changed before
// must not be changed again, except as they are read now.
func (t *Turn) readLeases(ctx context.Context, from string, args ...any) ([]*Lease, error) {
	t.saveLeases()
	rows, err := fetch(ctx, t.transaction, (*storedLeases).fields, `select `+leaseColumns+` from `+from, args...)
	if err != nil {
		return nil, fmt.Errorf("read leases: %w", err)
	}
	return t.leasesIn(rows), nil
}

// Leases reads the leases of those tasks that have one, in their order of arrival.
func (t *Turn) Leases(ctx context.Context, seqs []int64) ([]*Lease, error) {
	if len(seqs) == 0 {
		return nil, nil
	}
	seqs = slices.Sorted(slices.Values(seqs))
	var firsts, lasts []int64 // Of each block, where it is in seqs.
	for i, seq := range seqs {
		if i == 0 || seq/leaseBlock != seqs[i-1]/leaseBlock {
			firsts, lasts = append(firsts, int64(i+1)), append(lasts, 0)
		}
		lasts[len(lasts)-1] = int64(i + 1)
	}
	leases, err := t.readLeases(ctx, `unnest($2::int[], $3::int[]) block (first, last), lateral (select *, ctid from plenum.lease
		where seq between ($1::bigint[])[first] / $4 * $4 and $1[last] and seqs && $1[first:last] offset 0) lease`, seqs, firsts, lasts, leaseBlock)
	return slices.DeleteFunc(leases, func(lease *Lease) bool {
		_, wanted := slices.BinarySearch(seqs, lease.Seq)
		return !wanted
	}), err
}

// change is for before any change to a lease.
func (t *Turn) change(lease *Lease) {
	if lease.Worker == "" {
		t.unclaimed = nil
	}
	if !lease.row.changed {
		lease.row.changed, t.changed = true, append(t.changed, lease.row)
	}
}

// saveLeases replaces the rows that have changed. It must come before any
// statement that looks at them.
func (t *Turn) saveLeases() {
	var old []pgtype.TID
	var leases []*Lease
	for _, row := range t.changed {
		if row.stored {
			old = append(old, row.tid)
		}
		for i := range row.leases {
			if lease := &row.leases[i]; !lease.released {
				leases = append(leases, lease)
			}
		}
		// It is no longer at its address, so another change fails the turn.
		row.stored, row.changed = true, false
	}
	t.changed = nil
	t.deleteRows("lease", old)
	t.insertLeases(inRows(leases))
}

// inRows gathers the leases that may share a row.
func inRows(leases []*Lease) (rows [][]*Lease) {
	slices.SortFunc(leases, bySeq)
	block := 0 // The first of the rows of the block in hand.
	for i, lease := range leases {
		if i > 0 && lease.Seq/leaseBlock != leases[i-1].Seq/leaseBlock {
			block = len(rows)
		}
		if at := slices.IndexFunc(rows[block:], func(row []*Lease) bool { return row[0].terms == lease.terms }); at >= 0 {
			rows[block+at] = append(rows[block+at], lease)
		} else {
			rows = append(rows, []*Lease{lease})
		}
	}
	return rows
}

func (t *Turn) insertLeases(rows [][]*Lease) {
	if len(rows) == 0 {
		return
	}
	var leases []*Lease
	var firsts, lasts []int64
	for _, row := range rows {
		firsts, leases = append(firsts, int64(len(leases)+1)), append(leases, row...)
		lasts = append(lasts, int64(len(leases)))
	}
	shared := column(rows, func(row *[]*Lease) terms { return (*row)[0].terms })
	t.queue(`insert into plenum.lease (secret, worker, claim, cancelled, started_at, heard_at, seq, seqs, lanes, sizes, since)
		select secret, nullif(worker, ''), claim, cancelled, started_at, heard_at,
			($9::bigint[])[first], $9[first:last], ($10::int[])[first:last], ($11::int[])[first:last], ($12::timestamptz[])[first:last]
		from (select unnest($1::text[]), unnest($2::text[]), unnest($3::bigint[]), unnest($4::bool[]), unnest($5::timestamptz[]),
			unnest($6::timestamptz[]), unnest($7::int[]), unnest($8::int[])) rows (secret, worker, claim, cancelled, started_at, heard_at, first, last)`,
		column(shared, func(s *terms) string { return s.secret }),
		column(shared, func(s *terms) string { return s.Worker }),
		column(shared, func(s *terms) int64 { return s.Claim }),
		column(shared, func(s *terms) bool { return s.Cancelled }),
		column(shared, func(s *terms) *time.Time { return s.StartedAt }),
		column(shared, func(s *terms) time.Time { return s.heardAt }),
		firsts, lasts,
		column(leases, func(l **Lease) int64 { return (*l).Seq }),
		column(leases, func(l **Lease) int64 { return int64((*l).lane.id) }),
		column(leases, func(l **Lease) int64 { return (*l).Size }),
		column(leases, func(l **Lease) time.Time { return (*l).Since }))
	t.churn += len(rows)
}
