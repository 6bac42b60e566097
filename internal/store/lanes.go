package store

import (
	"cmp"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/plenum-dispatch/plenum/router"
)

// Lane is a lane's counters. The turn's methods keep them in step with the rows
// that they add and remove.
type Lane struct {
	router.LaneLoad
	// Freed counts the leases that this turn has released.
	Freed int

	id    int32
	front position
	// heads are the rows behind LaneLoad.Heads.
	heads []entry
	// unsaved says that the heads are all that waits, and are not in the table yet.
	unsaved bool
	dirty   bool
}

// position is a place in a lane's order.
type position struct{ rank, seq int64 }

func (p position) compare(other position) int {
	return cmp.Or(cmp.Compare(p.rank, other.rank), cmp.Compare(p.seq, other.seq))
}

func (l *Ledger) readLanes(tx *transaction) {
	tx.queue(`select id, team, pool, executor, executor_team, waiting, queued, running, slots, widest, front_rank, front_seq
		from plenum.lane order by id`).Query(func(rows pgx.Rows) error {
		var row Lane
		_, err := pgx.ForEachRow(rows, []any{
			&row.id, text(&row.Team), &row.Pool, &row.Queue.Executor, text(&row.Queue.Team),
			&row.Waiting, &row.Queued, &row.Running, &row.Slots, &row.Widest, &row.front.rank, &row.front.seq,
		}, func() error {
			l.addLane(row)
			return nil
		})
		return err
	})
}

func (l *Ledger) addLane(lane Lane) *Lane {
	l.Lanes = append(l.Lanes, &lane)
	l.lanes[lane.Lane] = &lane
	return &lane
}

func (l *Ledger) lanesByID() map[int32]*Lane {
	byID := make(map[int32]*Lane, len(l.Lanes))
	for _, lane := range l.Lanes {
		byID[lane.id] = lane
	}
	return byID
}

// changeLane returns a lane whose counters are about to change.
func (t *Turn) changeLane(key router.Lane) *Lane {
	lane := t.lanes[key]
	if lane == nil {
		id := int32(1)
		if len(t.Lanes) > 0 {
			id += t.Lanes[len(t.Lanes)-1].id
		}
		lane = t.addLane(Lane{id: id, LaneLoad: router.LaneLoad{Lane: key}})
	}
	lane.dirty = true
	return lane
}

// DropEmptyLanes forgets the lanes that have no task. It is not done as they
// empty, since a busy lane would then come and go with every task.
func (t *Turn) DropEmptyLanes() {
	var empty []int32
	t.Lanes = slices.DeleteFunc(t.Lanes, func(lane *Lane) bool {
		if lane.Unfinished() > 0 {
			return false
		}
		empty = append(empty, lane.id)
		delete(t.lanes, lane.Lane)
		return true
	})
	if len(empty) > 0 {
		t.queue(`delete from plenum.lane where id = any($1)`, empty)
	}
}

func (t *Turn) saveLanes() {
	var lanes []Lane
	for _, lane := range t.Lanes {
		if lane.dirty {
			lanes = append(lanes, *lane)
		}
	}
	if len(lanes) == 0 {
		return
	}
	t.queue(`insert into plenum.lane (id, team, pool, executor, executor_team, waiting, queued, running, slots, widest, front_rank, front_seq)
		select * from unnest($1::int[], $2::text[], $3::text[], $4::text[], $5::text[],
			$6::bigint[], $7::bigint[], $8::bigint[], $9::bigint[], $10::int[], $11::bigint[], $12::bigint[])
		on conflict (id) do update set waiting = excluded.waiting, queued = excluded.queued, running = excluded.running,
			slots = excluded.slots, widest = excluded.widest, front_rank = excluded.front_rank, front_seq = excluded.front_seq`,
		column(lanes, func(l *Lane) int32 { return l.id }),
		column(lanes, func(l *Lane) string { return string(l.Team) }),
		column(lanes, func(l *Lane) string { return l.Pool }),
		column(lanes, func(l *Lane) string { return l.Queue.Executor }),
		column(lanes, func(l *Lane) string { return string(l.Queue.Team) }),
		column(lanes, func(l *Lane) int64 { return l.Waiting }),
		column(lanes, func(l *Lane) int64 { return l.Queued }),
		column(lanes, func(l *Lane) int64 { return l.Running }),
		column(lanes, func(l *Lane) int64 { return l.Slots }),
		column(lanes, func(l *Lane) int64 { return int64(l.Widest) }),
		column(lanes, func(l *Lane) int64 { return l.front.rank }),
		column(lanes, func(l *Lane) int64 { return l.front.seq }))
}
