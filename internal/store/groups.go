package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
)

// A row of waiting is a group: tasks that are next to one another in a lane, and
// alike in all but seq. A burst of work thus costs a row for every few dozen tasks.
// No other task of the lane and rank may fall between a group's first and last.
const (
	groupSize = 32
	// groupSpan bounds a group's last seq from its first, which is all that is indexed.
	groupSpan = 4096
)

// entry is a waiting task.
type entry struct {
	position
	lane        int32
	slots, size int64
	since       time.Time
	// row is its group, if it was read from the table.
	row pgtype.TID
}

// group is its first entry with the largest size, and the seqs of all.
type group struct {
	entry
	seqs []int64
}

// inGroups gathers entries that have no other waiting task between them.
func inGroups(entries []entry) (groups []group) {
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.lane, b.lane), a.compare(b.position)) })
	seqs := column(entries, func(e *entry) int64 { return e.seq })
	for len(entries) > 0 {
		joined, count := group{entry: entries[0]}, 1
		for ; count < min(groupSize, len(entries)) && entries[0].mayLead(&entries[count]); count++ {
			joined.size = max(joined.size, entries[count].size)
		}
		joined.seqs = seqs[:count]
		groups, entries, seqs = append(groups, joined), entries[count:], seqs[count:]
	}
	return groups
}

func (e *entry) mayLead(other *entry) bool {
	return e.lane == other.lane && e.rank == other.rank && e.slots == other.slots && e.since.Equal(other.since) &&
		other.seq-e.seq < groupSpan &&
		max(e.size, other.size) <= min(e.size, other.size)*9/8 // Or one large payload would make all look large.
}

func (t *Turn) insertGroups(groups []group) {
	if len(groups) == 0 {
		return
	}
	var seqs, ends []int64
	for _, group := range groups {
		seqs = append(seqs, group.seqs...)
		ends = append(ends, int64(len(seqs)))
	}
	t.queue(`insert into plenum.waiting (lane, rank, seq, slots, size, since, seqs)
		select lane, rank, seq, slots, size, since, ($9::bigint[])[last - count + 1 : last]
		from (select unnest($1::int[]), unnest($2::bigint[]), unnest($3::bigint[]), unnest($4::int[]), unnest($5::int[]),
			unnest($6::timestamptz[]), unnest($7::int[]), unnest($8::int[])) groups (lane, rank, seq, slots, size, since, count, last)`,
		append(waitingKeys(column(groups, func(g *group) entry { return g.entry })),
			column(groups, func(g *group) int64 { return g.slots }),
			column(groups, func(g *group) int64 { return g.size }),
			column(groups, func(g *group) time.Time { return g.since }),
			column(groups, func(g *group) int64 { return int64(len(g.seqs)) }),
			ends, seqs)...)
}

// ungroup gives each task a row of its own, in the groups that reach across any
// of these places. A task there can then be changed, removed or inserted.
func (t *Turn) ungroup(places []entry) {
	if len(places) == 0 {
		return
	}
	t.queue(`with broken as (
			delete from plenum.waiting where ctid = any(array(
				select before.ctid from unnest($1::int[], $2::bigint[], $3::bigint[]) place (lane, rank, seq),
					lateral (select ctid, rank, seqs from plenum.waiting
						where lane = place.lane and (rank, seq) <= (place.rank, place.seq) order by rank desc, seq desc limit 1) before
				where before.rank = place.rank and cardinality(seqs) > 1 and seqs[cardinality(seqs)] >= place.seq))
			returning *)
		insert into plenum.waiting (lane, rank, seq, slots, size, since, seqs)
		select lane, rank, one, slots, size, since, array[one] from broken, unnest(seqs) one`, waitingKeys(places)...)
	for _, lane := range t.Lanes {
		if !lane.unsaved {
			lane.Heads, lane.heads = nil, nil // Their rows may have moved.
		}
	}
}

func waitingKeys(entries []entry) []any {
	return []any{
		column(entries, func(e *entry) int64 { return int64(e.lane) }),
		column(entries, func(e *entry) int64 { return e.rank }),
		column(entries, func(e *entry) int64 { return e.seq }),
	}
}

// ReadHeads reads at least the given number of heads of each lane, or all that it has.
func (t *Turn) ReadHeads(ctx context.Context, depths map[*Lane]int) error {
	return readHeads(ctx, t.transaction, depths)
}

func readHeads(ctx context.Context, tx *transaction, depths map[*Lane]int) error {
	limits := make(map[*Lane]int, len(depths))
	for lane, depth := range depths {
		limits[lane] = min(depth, 2+depth/(groupSize/2)) // A guess, which the second round does not need.
	}
	for len(limits) > 0 {
		rows, err := readGroups(ctx, tx, limits)
		if err != nil {
			return fmt.Errorf("read the heads of lanes: %w", err)
		}
		for lane, limit := range limits {
			switch found := len(lane.heads); {
			case rows[lane] < limit && int64(found) != lane.Waiting:
				// The rows are the truth. A counter that promised more would have
				// admission ask for them for ever.
				lane.Waiting, lane.dirty = int64(found), true
			case rows[lane] == limit && found < depths[lane]:
				limits[lane] = depths[lane]
				continue
			}
			delete(limits, lane)
		}
	}
	return nil
}

// readGroups makes heads of each lane's first rows, and says how many rows there were.
func readGroups(ctx context.Context, tx *transaction, limits map[*Lane]int) (map[*Lane]int, error) {
	var fronts []entry
	var counts []int64
	byID := make(map[int32]*Lane, len(limits))
	for lane, limit := range limits {
		fronts, counts = append(fronts, entry{position: lane.front, lane: lane.id}), append(counts, int64(limit))
		lane.heads, byID[lane.id] = nil, lane
	}
	groups, err := fetch(ctx, tx, func(g *group) []any { return []any{&g.lane, &g.rank, &g.seqs, &g.slots, &g.size, &g.since, &g.row} },
		`select head.* from unnest($1::int[], $2::bigint[], $3::bigint[], $4::bigint[]) front (lane, rank, seq, count),
		lateral (select lane, rank, seqs, slots, size, since, ctid from plenum.waiting
			where lane = front.lane and (rank, seq) >= (front.rank, front.seq) order by rank, seq limit front.count) head`,
		append(waitingKeys(fronts), counts)...)
	rows := make(map[*Lane]int, len(limits))
	for _, group := range groups {
		lane, head := byID[group.lane], group.entry
		rows[lane]++
		for _, head.seq = range group.seqs {
			lane.heads = append(lane.heads, head)
		}
	}
	for lane := range limits {
		lane.Heads = column(lane.heads, (*entry).candidate)
	}
	return rows, err
}
