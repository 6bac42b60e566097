package ledger

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// A row of waiting holds tasks that are next to one another in a lane, and alike in all
// but seq, so a burst of work costs a row for every few dozen tasks. No other task of the
// lane falls between a row's first and last. A row is found by its last task, and stays as
// it is until that one has left: the lane's front says which of the others have.
const (
	maxRowTasks = 32
	// maxHeads is how many of a lane's first tasks stay in memory as they arrive.
	maxHeads = 256
	// maxReadRows is the most rows of one lane that are read ahead at once.
	maxReadRows = 64
)

// waitingTask is what admission needs to know of a task.
type waitingTask struct {
	position
	lane, slots int
	// size bounds the task's bytes in a reply to a worker.
	size  int
	since time.Time
	// endsRow says that it is the last task of its row.
	endsRow bool
}

func (w *waitingTask) candidate() router.Candidate {
	return router.Candidate{Seq: w.seq, Priority: ^w.rank, Slots: w.slots}
}

func inLaneOrder(a, b waitingTask) int { return a.compare(b.position) }

// waitingRow is a row of waiting: its last task with the largest size, and the seqs of all.
type waitingRow struct {
	waitingTask
	seqs []int64
}

var waitingTable = postgres.NewTable("waiting",
	postgres.Int("lane", func(r *waitingRow) *int { return &r.lane }),
	postgres.Bigint("rank", func(r *waitingRow) *int64 { return &r.rank }),
	postgres.Bigint("last_seq", func(r *waitingRow) *int64 { return &r.seq }),
	postgres.Int("slots", func(r *waitingRow) *int { return &r.slots }),
	postgres.Int("size", func(r *waitingRow) *int { return &r.size }),
	postgres.Time("since", func(r *waitingRow) *time.Time { return &r.since }),
	postgres.List("seqs", "bigint", func(r *waitingRow) *[]int64 { return &r.seqs }),
)

// tasks returns those of the row's tasks that are not before a position.
func (r *waitingRow) tasks(from position) []waitingTask {
	tasks := make([]waitingTask, 0, len(r.seqs))
	for _, seq := range r.seqs {
		task := r.waitingTask
		if task.seq, task.endsRow = seq, seq == r.seq; task.compare(from) >= 0 {
			tasks = append(tasks, task)
		}
	}
	return tasks
}

// appendRows puts tasks in rows, and marks the last of each. They are of one lane and in
// order, and a task that has another between itself and the next must be marked already.
func appendRows(rows []waitingRow, tasks []waitingTask) []waitingRow {
	seqs := postgres.Array(tasks, func(w *waitingTask) int64 { return w.seq })
	for len(tasks) > 0 {
		count, size := 1, tasks[0].size
		for ; count < min(maxRowTasks, len(tasks)) && !tasks[count-1].endsRow && tasks[0].alike(&tasks[count]); count++ {
			size = max(size, tasks[count].size)
		}
		tasks[count-1].endsRow = true
		row := waitingRow{tasks[count-1], seqs[:count]}
		row.size = size
		rows, tasks, seqs = append(rows, row), tasks[count:], seqs[count:]
	}
	return rows
}

func (w *waitingTask) alike(later *waitingTask) bool {
	return w.rank == later.rank && w.slots == later.slots && w.since.Equal(later.since) && later.seq-w.seq < store.MaxGroupSpan &&
		max(w.size, later.size) <= min(w.size, later.size)*9/8 // Or one large payload would make all look large.
}

func (l *lane) setHeads(heads []waitingTask) {
	l.heads, l.Heads = heads, postgres.Array(heads, (*waitingTask).candidate)
}

func (l *lane) appendHeads(tasks []waitingTask) {
	l.heads = append(l.heads, tasks...)
	for i := range tasks {
		l.Heads = append(l.Heads, tasks[i].candidate())
	}
}

// mergeHeads adds sorted tasks to the heads, which must then have no gap.
func (l *lane) mergeHeads(tasks []waitingTask) {
	if len(tasks) == 0 || len(l.heads) == 0 || inLaneOrder(l.heads[len(l.heads)-1], tasks[0]) < 0 {
		l.appendHeads(tasks)
		return
	}
	merged := slices.Concat(l.heads, tasks)
	slices.SortFunc(merged, inLaneOrder)
	l.setHeads(merged)
}

// limitHeads forgets the heads of a deep lane that will not be needed soon.
func (l *lane) limitHeads(most int) {
	if len(l.heads) > most {
		l.setHeads(slices.Clone(l.heads[:most]))
	}
}

// arrival is tasks on their way into one lane.
type arrival struct {
	lane  *lane
	tasks []waitingTask
}

// byLane sorts tasks into their lanes, and each lane's into its order.
func (t *tx) byLane(tasks []task, since func(int) time.Time) (arrivals []arrival) {
	index := map[*lane]int{}
	for i := range tasks {
		l := t.set.lane(tasks[i].lane())
		at, found := index[l]
		if !found {
			at, index[l], arrivals = len(arrivals), len(arrivals), append(arrivals, arrival{lane: l})
		}
		waiting := waitingTask{position: tasks[i].position(), lane: l.id, slots: tasks[i].poolSlots, size: tasks[i].size(), since: since(i)}
		arrivals[at].tasks = append(arrivals[at].tasks, waiting)
	}
	for _, a := range arrivals {
		slices.SortFunc(a.tasks, inLaneOrder)
	}
	return arrivals
}

// count adds arrivals to their lane's counters.
func (t *tx) count(a arrival) {
	l := a.lane
	t.changeLane(l)
	if l.Waiting == 0 {
		l.front, l.Widest = a.tasks[0].position, 0
	} else if a.tasks[0].compare(l.front) < 0 {
		l.front = a.tasks[0].position
	}
	widest := l.Widest
	for i := range a.tasks {
		l.Widest = max(l.Widest, a.tasks[i].slots)
	}
	if t.set.addWaiting(l, int64(len(a.tasks))); l.Widest != widest || l.Waiting == int64(len(a.tasks)) {
		t.set.checkFit(l)
	}
}

// enqueue puts tasks that have just arrived in their lanes. Each goes after all others
// of its priority, so no row has to make way.
func (t *tx) enqueue(tasks []task) {
	arrivals := t.byLane(tasks, func(int) time.Time { return t.now })
	var overtaken []*lane
	for _, a := range arrivals {
		if a.lane.Waiting > 0 && a.tasks[0].compare(a.lane.front) < 0 {
			overtaken = append(overtaken, a.lane)
		}
	}
	t.trimFronts(overtaken)

	var rows []waitingRow
	for _, a := range arrivals {
		l, known := a.lane, a.tasks
		// A lane that was empty holds its rows back. Tasks that this transaction goes on
		// to admit then never reach the table.
		if l.unsaved = l.unsaved || l.Waiting == 0; !l.unsaved {
			rows = appendRows(rows, a.tasks)
		}
		if int64(len(l.heads)) < l.Waiting {
			known = nil
			if len(l.heads) > 0 {
				before, _ := slices.BinarySearchFunc(a.tasks, l.heads[len(l.heads)-1], inLaneOrder)
				known = a.tasks[:before]
			}
		}
		most := max(maxHeads, len(l.heads))
		if l.mergeHeads(known); !l.unsaved {
			l.limitHeads(most)
		}
		t.count(a)
	}
	waitingTable.Insert(t.sql, rows)
}

// reinsert puts tasks in their lanes at places that may be among those of other tasks.
func (t *tx) reinsert(ctx context.Context, tasks []task, since func(int) time.Time) error {
	arrivals := t.byLane(tasks, since)
	var all []waitingTask
	for _, a := range arrivals {
		all = append(all, a.tasks...)
	}
	if _, err := t.cutRows(ctx, all); err != nil {
		return err
	}
	for _, a := range arrivals {
		t.count(a)
	}
	waitingTable.Insert(t.sql, postgres.Array(all, func(w *waitingTask) waitingRow { return waitingRow{*w, []int64{w.seq}} }))
	return nil
}

// withdraw takes tasks out of their lanes, and returns those that were there, with
// since when each had waited.
func (t *tx) withdraw(ctx context.Context, tasks []task) (withdrawn []task, since []time.Time, err error) {
	var places []waitingTask
	for i := range tasks {
		if l := t.set.lanes[tasks[i].lane()]; l != nil && l.Waiting > 0 {
			places = append(places, waitingTask{position: tasks[i].position(), lane: l.id})
		}
	}
	removed, err := t.cutRows(ctx, places)
	for i := range tasks {
		if was, found := removed[tasks[i].seq]; found {
			t.set.addWaiting(t.set.lanesByID[was.lane], -1)
			withdrawn, since = append(withdrawn, tasks[i]), append(since, was.since)
		}
	}
	return withdrawn, since, err
}

// rowAt is SQL for the address of the first row of waiting that ends at or after a place.
const rowAt = `(select ctid from plenum.waiting where lane = place.lane and (rank, last_seq) >= (place.rank, place.seq)
	order by rank, last_seq limit 1)`

const places = `unnest($1::int[], $2::bigint[], $3::bigint[]) place (lane, rank, seq)`

func placeArrays(tasks []waitingTask) []any {
	return []any{
		postgres.Array(tasks, func(w *waitingTask) int { return w.lane }),
		postgres.Array(tasks, func(w *waitingTask) int64 { return w.rank }),
		postgres.Array(tasks, func(w *waitingTask) int64 { return w.seq }),
	}
}

// cutRows rewrites the rows of waiting so that none holds or reaches across any of these
// places. It returns the tasks that were there, by seq, and leaves counting them to the caller.
func (t *tx) cutRows(ctx context.Context, cuts []waitingTask) (removed map[int64]waitingTask, err error) {
	if len(cuts) == 0 {
		return nil, nil
	}
	var lanes []*lane
	byLane := map[int][]waitingTask{}
	for _, cut := range cuts {
		if byLane[cut.lane] == nil {
			lanes = append(lanes, t.set.lanesByID[cut.lane])
		}
		byLane[cut.lane] = append(byLane[cut.lane], cut)
	}
	t.trimFronts(lanes)
	for _, l := range lanes {
		t.changeLane(l)
		l.setHeads(nil)
		slices.SortFunc(byLane[l.id], inLaneOrder)
	}
	old, err := postgres.Fetch(ctx, t.sql, waitingTable.Fields,
		`delete from plenum.waiting where ctid = any(array(select `+rowAt+` from `+places+`)) returning `+waitingTable.Columns, placeArrays(cuts)...)
	if err != nil {
		return nil, fmt.Errorf("rewrite waiting tasks: %w", err)
	}

	removed = map[int64]waitingTask{}
	var rows []waitingRow
	for _, row := range old {
		var kept []waitingTask
		lastCut := -1
		for _, task := range row.tasks(t.set.lanesByID[row.lane].front) {
			cutsBefore, isCut := slices.BinarySearchFunc(byLane[row.lane], task, inLaneOrder)
			if isCut {
				removed[task.seq] = task
				continue
			}
			if len(kept) > 0 && cutsBefore != lastCut {
				kept[len(kept)-1].endsRow = true
			}
			kept, lastCut = append(kept, task), cutsBefore
		}
		rows = appendRows(rows, kept)
	}
	waitingTable.Insert(t.sql, rows)
	t.ledger.retention.deadRows.Add(int64(len(old)))
	return removed, nil
}

// trimFronts takes the tasks that have left out of each lane's first row. It must come
// before a front moves back, which would bring them to life again.
func (t *tx) trimFronts(lanes []*lane) {
	if len(lanes) == 0 {
		return
	}
	t.saveWaiting()
	fronts := postgres.Array(lanes, func(l **lane) waitingTask { return waitingTask{position: (*l).front, lane: (*l).id} })
	t.sql.Queue(`update plenum.waiting set seqs = seqs[width_bucket(($3::bigint[])[array_position($1::int[], lane)] - 1, seqs) + 1:]
		where ctid = any(array(select first.ctid from `+places+`, lateral (select ctid, rank, seqs from plenum.waiting
				where lane = place.lane and (rank, last_seq) >= (place.rank, place.seq) order by rank, last_seq limit 1) first
			where first.rank = place.rank and first.seqs[1] < place.seq))`, placeArrays(fronts)...)
}

// takeHead takes a lane's first task out of it.
func (t *tx) takeHead(l *lane) waitingTask {
	head := l.heads[0]
	t.changeLane(l)
	l.heads, l.Heads, l.front = l.heads[1:], l.Heads[1:], head.next()
	if t.set.addWaiting(l, -1); l.Waiting == 0 {
		l.heads, l.Heads = nil, nil
	}
	if head.endsRow && !l.unsaved {
		t.changed.emptiedRows = append(t.changed.emptiedRows, head)
	}
	return head
}

// saveWaiting brings the table up to date. It must come before any statement that looks there.
func (t *tx) saveWaiting() {
	if emptied := t.changed.emptiedRows; len(emptied) > 0 {
		// A lookup for each key. As a join it could be planned from the table's side,
		// whenever the table last looked empty.
		t.sql.Queue(`delete from plenum.waiting where ctid = any(array(select `+rowAt+` from `+places+`))`, placeArrays(emptied)...)
		t.ledger.retention.deadRows.Add(int64(len(emptied)))
		t.changed.emptiedRows = nil
	}
	var rows []waitingRow
	for _, l := range t.changed.lanes {
		if l.unsaved {
			rows, l.unsaved = appendRows(rows, l.heads), false
			l.limitHeads(maxHeads)
			t.set.markUntold(l)
		}
	}
	waitingTable.Insert(t.sql, rows)
}

// readHeads reads on in each of these lanes, twice as far as the last time. It returns
// the lanes that have fewer tasks than their counters say.
func (s *workingSet) readHeads(ctx context.Context, sql *postgres.Tx, lanes []*lane) (short []*lane, err error) {
	from := make(map[int]position, len(lanes))
	var starts []waitingTask
	var limits []int
	for _, l := range lanes {
		if from[l.id] = l.front; len(l.heads) > 0 {
			from[l.id] = l.heads[len(l.heads)-1].next()
		}
		l.readRows = min(max(2*l.readRows, 1), maxReadRows)
		starts, limits = append(starts, waitingTask{position: from[l.id], lane: l.id}), append(limits, l.readRows)
	}
	rows, err := postgres.Fetch(ctx, sql, waitingTable.Fields, `select `+waitingTable.Columns+`
		from unnest($1::int[], $2::bigint[], $3::bigint[], $4::int[]) place (lane, rank, seq, count), lateral (select * from plenum.waiting
			where lane = place.lane and (rank, last_seq) >= (place.rank, place.seq) order by rank, last_seq limit place.count) waiting`,
		append(placeArrays(starts), limits)...)
	if err != nil {
		return nil, fmt.Errorf("read the heads of lanes: %w", err)
	}
	read := make(map[int]int, len(lanes))
	for _, row := range rows {
		s.lanesByID[row.lane].appendHeads(row.tasks(from[row.lane]))
		read[row.lane]++
	}
	for _, l := range lanes {
		s.markUntold(l)
		if read[l.id] < l.readRows && int64(len(l.heads)) < l.Waiting {
			short = append(short, l)
		}
	}
	return short, nil
}
