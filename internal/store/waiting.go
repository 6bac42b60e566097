package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/plenum-dispatch/plenum/router"
)

func (e *entry) candidate() router.Candidate {
	return router.Candidate{Seq: e.seq, Priority: ^e.rank, Slots: int(e.slots)}
}

// Enqueue puts tasks in their lanes.
func (t *Turn) Enqueue(tasks []Task) { t.enqueue(tasks, func(int) time.Time { return t.Now }) }

// enqueue holds back the rows of lanes that were empty. Those that this turn
// goes on to admit then never reach the table.
func (t *Turn) enqueue(tasks []Task, since func(int) time.Time) {
	last, between := map[*Lane][]entry{}, []entry(nil)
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
		switch lane.Heads = nil; {
		case lane.unsaved:
			lane.heads = append(lane.heads, row)
		case row.seq > t.newest:
			lane.heads, last[lane] = nil, append(last[lane], row)
		default:
			lane.heads, between = nil, append(between, row)
		}
		t.newest = max(t.newest, row.seq)
	}
	var groups []group
	for _, entries := range last {
		groups = append(groups, inGroups(entries)...)
	}
	t.insertGroups(groups)
	t.ungroup(between)
	t.insertGroups(column(between, func(e *entry) group { return group{*e, []int64{e.seq}} }))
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
	t.insertGroups(inGroups(entries))
}

// dequeue takes the first heads out of lanes, so many of each.
func (t *Turn) dequeue(counts map[*Lane]int) {
	var rows []pgtype.TID
	var left []entry
	for lane, count := range counts {
		taken, rest := lane.heads[:count], lane.heads[count:]
		if lane.front = taken[count-1].position; len(rest) > 0 {
			lane.front = rest[0].position
		}
		lane.Waiting -= int64(count)
		if lane.unsaved {
			lane.Heads, lane.heads = lane.Heads[count:], rest
			continue
		}
		rows = append(rows, slices.Compact(column(taken, func(e *entry) pgtype.TID { return e.row }))...)
		for ; len(rest) > 0 && rest[0].row == taken[count-1].row; rest = rest[1:] {
			left = append(left, rest[0])
		}
		lane.Heads, lane.heads = nil, nil
	}
	t.deleteRows("waiting", rows)
	t.insertGroups(inGroups(left))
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
	t.ungroup(entries)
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
		select unnest(seqs) from (select seqs from plenum.waiting where lane = $1 and slots > $2 order by seq) wide limit $3))`, lane.id, slots, limit)
	if err != nil {
		return nil, fmt.Errorf("find tasks that no longer fit: %w", err)
	}
	if len(tasks) < limit {
		t.changeLane(lane.Lane).Widest = max(slots, 0)
	}
	return tasks, nil
}
