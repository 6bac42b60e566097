package ledger

import (
	"cmp"
	"math"
	"time"

	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/router"
)

// laneRow is a row of lane: its counters, so that admission never counts tasks.
type laneRow struct {
	id int
	router.LaneLoad
	// front is a position before which no task of the lane waits, whatever the rows of
	// waiting hold. Reading from here also skips the dead index entries of started tasks.
	front position
	// reserved is the lane's reservation: see [router.Pass].
	reserved int
}

var laneTable = postgres.NewTable("lane",
	postgres.Int("id", func(l *laneRow) *int { return &l.id }),
	postgres.Text("team", func(l *laneRow) *string { return (*string)(&l.Team) }),
	postgres.Text("pool", func(l *laneRow) *string { return &l.Pool }),
	postgres.Text("executor", func(l *laneRow) *string { return &l.Queue.Executor }),
	postgres.Text("executor_team", func(l *laneRow) *string { return (*string)(&l.Queue.Team) }),
	postgres.Bigint("waiting", func(l *laneRow) *int64 { return &l.Waiting }),
	postgres.Bigint("queued", func(l *laneRow) *int64 { return &l.Queued }),
	postgres.Bigint("running", func(l *laneRow) *int64 { return &l.Running }),
	postgres.Bigint("slots", func(l *laneRow) *int64 { return &l.Slots }),
	postgres.Int("widest", func(l *laneRow) *int { return &l.Widest }),
	postgres.Bigint("front_rank", func(l *laneRow) *int64 { return &l.front.rank }),
	postgres.Bigint("front_seq", func(l *laneRow) *int64 { return &l.front.seq }),
	postgres.Int("reserved", func(l *laneRow) *int { return &l.reserved }),
)

// lane is a lane in the working set.
type lane struct {
	laneRow
	// heads are the first waiting tasks, as many as are known. LaneLoad.Heads has the same.
	heads []waitingTask
	// unsaved says that the heads are all that waits, and are not in the table yet.
	unsaved bool
	// readRows is how many rows of waiting were last read ahead.
	readRows int
	// oldest is since when its earliest arrival waits. It is zero unless a status has read it.
	oldest time.Time

	// changed says that it is among a transaction's changes, and untold that it is
	// among the working set's untoldLanes.
	changed, untold bool
	// reservationUntold says that admission has yet to be told of the reservation that was read.
	reservationUntold bool
}

// position is a place in a lane's order.
type position struct {
	// rank is ^priority, so that one ascending index gives the order.
	rank, seq int64
}

func (p position) compare(other position) int {
	return cmp.Or(cmp.Compare(p.rank, other.rank), cmp.Compare(p.seq, other.seq))
}

func (p position) next() position { return position{p.rank, p.seq + 1} }

// lane returns a lane, which it adds if it is new.
func (s *workingSet) lane(key router.Lane) *lane {
	if l := s.lanes[key]; l != nil {
		return l
	}
	for found := false; !found; found = s.lanesByID[s.lastLaneID] == nil {
		s.lastLaneID = s.lastLaneID%math.MaxInt32 + 1
	}
	return s.addLane(s.lastLaneID, key)
}

func (s *workingSet) addLane(id int, key router.Lane) *lane {
	l := &lane{laneRow: laneRow{id: id, LaneLoad: router.LaneLoad{Lane: key}}}
	s.lanes[key], s.lanesByID[id] = l, l
	return l
}

func (s *workingSet) removeLane(l *lane) {
	s.addWaiting(l, -l.Waiting)
	s.admission.RemoveLane(l.Lane)
	delete(s.lanes, l.Lane)
	delete(s.lanesByID, l.id)
	delete(s.misfits, l)
}

// applyLanes takes over the rows that were found for these ids.
func (s *workingSet) applyLanes(ids []int, rows []laneRow) {
	found := make(map[int]router.Lane, len(rows))
	for _, row := range rows {
		found[row.id] = row.Lane
	}
	for _, id := range ids {
		if l := s.lanesByID[id]; l != nil && found[id] != l.Lane {
			s.removeLane(l)
		}
	}
	for _, row := range rows {
		l := s.lanesByID[row.id]
		if l == nil {
			l = s.addLane(row.id, row.Lane)
		}
		s.addWaiting(l, row.Waiting-l.Waiting)
		l.laneRow, l.heads, l.oldest, l.readRows = row, nil, time.Time{}, l.readRows/2
		l.reservationUntold = true
		s.markUntold(l)
		s.checkFit(l)
	}
}

func (s *workingSet) addWaiting(l *lane, count int64) {
	l.Waiting += count
	if s.backlog[l.Team] += count; s.backlog[l.Team] == 0 {
		delete(s.backlog, l.Team)
	}
}

func (s *workingSet) markUntold(l *lane) {
	if !l.untold {
		l.untold, s.untoldLanes = true, append(s.untoldLanes, l)
	}
}

// checkFit notes a lane whose waiting tasks the catalog may no longer allow.
func (s *workingSet) checkFit(l *lane) {
	if l.Waiting > 0 && !s.catalog.Fits(l.Lane, l.Widest) {
		s.misfits[l] = struct{}{}
	} else {
		delete(s.misfits, l)
	}
}

// changeLane is for any change to a lane's row or heads.
func (t *tx) changeLane(l *lane) {
	t.set.markUntold(l)
	if !l.changed {
		l.changed, t.changed.lanes = true, append(t.changed.lanes, l)
	}
}

// dropEmptyLanes forgets the lanes that have no task. It is not done as they empty,
// since a busy lane would then come and go with every task.
func (t *tx) dropEmptyLanes() {
	var ids []int
	for _, l := range t.set.lanes {
		if l.Unfinished() == 0 && !l.changed {
			t.set.removeLane(l)
			ids = append(ids, l.id)
		}
	}
	if len(ids) > 0 {
		t.sql.Queue(`delete from plenum.lane where id = any($1)`, ids)
		t.changed.record.lanes = append(t.changed.record.lanes, ids...)
	}
}

func (t *tx) saveLanes() {
	rows := make([]laneRow, len(t.changed.lanes))
	for i, l := range t.changed.lanes {
		rows[i], l.changed = l.laneRow, false
		t.changed.record.lanes = append(t.changed.record.lanes, l.id)
	}
	laneTable.Upsert(t.sql, rows)
}
