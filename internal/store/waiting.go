package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/plenum-dispatch/plenum/router"
)

// entry is a row of waiting.
type entry struct {
	position
	lane        int32
	slots, size int64
	since       time.Time
	// row is set if it was read from the table.
	row pgtype.TID
}

func (e *entry) candidate() router.Candidate {
	return router.Candidate{Seq: e.seq, Priority: ^e.rank, Slots: int(e.slots)}
}

// Enqueue puts tasks in their lanes.
func (t *Turn) Enqueue(tasks []Task) { t.enqueue(tasks, func(int) time.Time { return t.Now }) }

// enqueue holds back the rows of lanes that were empty. Those that this turn
// goes on to admit then never reach the table.
func (t *Turn) enqueue(tasks []Task, since func(int) time.Time) {
	var entries []entry
	for i := range tasks {
		task := &tasks[i]
		lane, at := t.changeLane(task.Lane()), task.position()
		if lane.Waiting == 0 {
			lane.front, lane.Widest, lane.unsaved = at, 0, true
		} else if at.compare(lane.front) < 0 {
			lane.front = at
		}
		lane.Waiting++
		lane.Widest = max(lane.Widest, task.PoolSlots)
		row := entry{position: at, lane: lane.id, slots: int64(task.PoolSlots), size: task.size(), since: since(i)}
		if lane.Waiting <= mostRecentDepth {
			t.store.recent.keep(stayOf(row.seq, row.since), *task, t.Now)
		}
		if lane.Heads = nil; lane.unsaved {
			lane.heads = append(lane.heads, row)
		} else {
			lane.heads, entries = nil, append(entries, row)
		}
	}
	t.insertWaiting(entries)
	for _, lane := range t.Lanes {
		if lane.unsaved && lane.Heads == nil {
			slices.SortFunc(lane.heads, func(a, b entry) int { return a.compare(b.position) })
			lane.Heads = column(lane.heads, (*entry).candidate)
		}
	}
}

// saveWaiting writes the rows that were held back. It must come before any
// statement that looks for them.
func (t *Turn) saveWaiting() {
	var entries []entry
	for _, lane := range t.Lanes {
		if lane.unsaved {
			entries = append(entries, lane.heads...)
			lane.Heads, lane.heads, lane.unsaved = nil, nil, false
		}
	}
	t.insertWaiting(entries)
}

func (t *Turn) insertWaiting(entries []entry) {
	if len(entries) == 0 {
		return
	}
	t.queue(`insert into plenum.waiting (lane, rank, seq, slots, size, since)
		select unnest($1::int[]), unnest($2::bigint[]), unnest($3::bigint[]), unnest($4::int[]), unnest($5::int[]), unnest($6::timestamptz[])`,
		append(waitingKeys(entries),
			column(entries, func(e *entry) int64 { return e.slots }),
			column(entries, func(e *entry) int64 { return e.size }),
			column(entries, func(e *entry) time.Time { return e.since }))...)
}

func waitingKeys(entries []entry) []any {
	return []any{
		column(entries, func(e *entry) int64 { return int64(e.lane) }),
		column(entries, func(e *entry) int64 { return e.rank }),
		column(entries, func(e *entry) int64 { return e.seq }),
	}
}

// deleteWaiting is a lookup for each key. As a join it could be planned from the
// table's side, whenever the table last looked empty.
const deleteWaiting = `delete from plenum.waiting where ctid = any(array(
	select (select ctid from plenum.waiting where (lane, rank, seq) = (key.lane, key.rank, key.seq))
	from unnest($1::int[], $2::bigint[], $3::bigint[]) key (lane, rank, seq)))`

// Withdraw takes tasks out of their lanes, and returns those that were there.
func (t *Turn) Withdraw(ctx context.Context, tasks []Task) ([]Task, error) {
	t.saveWaiting()
	var entries []entry
	for i := range tasks {
		if lane := t.lanes[tasks[i].Lane()]; lane != nil {
			entries = append(entries, entry{position: tasks[i].position(), lane: lane.id})
		}
	}
	gone, err := fetch(ctx, t.transaction, itself[int64], deleteWaiting+` returning seq`, waitingKeys(entries)...)
	if err != nil {
		return nil, fmt.Errorf("withdraw waiting tasks: %w", err)
	}
	slices.Sort(gone)
	var withdrawn []Task
	for _, task := range tasks {
		if _, found := slices.BinarySearch(gone, task.Seq); found {
			lane := t.changeLane(task.Lane())
			lane.Waiting--
			lane.Heads, lane.heads = nil, nil
			withdrawn = append(withdrawn, task)
		}
	}
	t.churn += len(withdrawn)
	return withdrawn, nil
}

// WiderThan returns up to limit of a lane's waiting tasks that are wider than
// slots. If there are no more than those, the lane's width is lowered to match.
func (t *Turn) WiderThan(ctx context.Context, lane *Lane, slots, limit int) ([]Task, error) {
	t.saveWaiting()
	tasks, err := fetch(ctx, t.transaction, (*Task).fields, `select `+taskColumns+` from plenum.task where seq = any(array(
		select seq from plenum.waiting where lane = $1 and slots > $2 order by seq limit $3))`, lane.id, slots, limit)
	if err != nil {
		return nil, fmt.Errorf("find tasks that no longer fit: %w", err)
	}
	if len(tasks) < limit {
		t.changeLane(lane.Lane).Widest = max(slots, 0)
	}
	return tasks, nil
}

// ReadHeads reads the given number of heads of each lane.
func (t *Turn) ReadHeads(ctx context.Context, depths map[*Lane]int) error {
	return readHeads(ctx, t.transaction, depths)
}

func readHeads(ctx context.Context, tx *transaction, depths map[*Lane]int) error {
	var fronts []entry
	var limits []int64
	byID := make(map[int32]*Lane, len(depths))
	for lane, depth := range depths {
		fronts, limits = append(fronts, entry{position: lane.front, lane: lane.id}), append(limits, int64(depth))
		lane.Heads, lane.heads, byID[lane.id] = nil, nil, lane
	}
	heads, err := fetch(ctx, tx, func(e *entry) []any { return []any{&e.lane, &e.rank, &e.seq, &e.slots, &e.size, &e.since, &e.row} },
		`select head.* from unnest($1::int[], $2::bigint[], $3::bigint[], $4::bigint[]) front (lane, rank, seq, depth),
		lateral (select lane, rank, seq, slots, size, since, ctid from plenum.waiting
			where lane = front.lane and (rank, seq) >= (front.rank, front.seq) order by rank, seq limit front.depth) head`,
		append(waitingKeys(fronts), limits)...)
	if err != nil {
		return fmt.Errorf("read the heads of lanes: %w", err)
	}
	for _, head := range heads {
		lane := byID[head.lane]
		lane.heads = append(lane.heads, head)
		lane.Heads = append(lane.Heads, head.candidate())
	}
	for lane, depth := range depths {
		// The rows are the truth. A counter that promised more would have
		// admission ask for them for ever.
		if found := int64(len(lane.heads)); found < int64(depth) && found != lane.Waiting {
			lane.Waiting, lane.dirty = found, true
		}
	}
	return nil
}
