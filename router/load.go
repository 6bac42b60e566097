package router

import (
	"cmp"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// Load is all that admission needs to know of the ledger.
type Load struct {
	Lanes []*LaneLoad
	// Workers has an entry for each queue that has a live worker.
	Workers map[Queue]Workers
	Shares  Shares
}

// LaneLoad counts the tasks of one lane.
type LaneLoad struct {
	Lane
	Waiting, Queued, Running int64
	// Slots are held by the queued and the running.
	Slots int64
	// Widest is no less than the slots of any waiting task.
	Widest int
	// Heads are the first waiting tasks, in order. [Snapshot.Admit] says when it
	// needs more of them.
	Heads []Candidate
}

// Unfinished counts the tasks that wait or hold slots.
func (l *LaneLoad) Unfinished() int64 { return l.Waiting + l.Queued + l.Running }

// Candidate is a waiting task.
type Candidate struct {
	// Seq grows with the order of arrival.
	Seq      int64
	Priority int64
	// Slots is 0 for a callback or a connection test.
	Slots int
}

// before reports whether c goes before another task of the same team.
func (c Candidate) before(other Candidate) bool {
	return cmp.Or(
		cmp.Compare(min(c.Slots, 1), min(other.Slots, 1)),
		cmp.Compare(other.Priority, c.Priority),
		cmp.Compare(c.Seq, other.Seq),
	) < 0
}

// Workers sums up the live workers of one queue.
type Workers struct {
	Count int
	// Concurrency is what they declare, and Free how many more tasks they can start.
	Concurrency, Free int64
}

// Shares is what fair share carries from one pass to the next. Its zero value
// is a fresh start, and its JSON is the stored format.
type Shares struct {
	At       time.Time         `json:"at"`
	Limits   []limitAccounts   `json:"limits,omitempty"`
	Standing []starvationState `json:"standing,omitempty"`
}

// limitAccounts holds accounts at one shared limit.
type limitAccounts struct {
	storedKey
	// Accounts is empty for a limit that has just forgotten all of them.
	Accounts []balance `json:"accounts"`
}

// balance is the stored part of an account.
type balance struct {
	Team events.Team `json:"team,omitzero"`
	// Served is slot-seconds divided by weight. Only its differences count.
	Served float64 `json:"served,omitzero"`
	// Weight is the weight that Served was counted with. 0 stands for the present one.
	Weight float64 `json:"weight,omitzero"`
	// Charged is what the team is charged for until the next pass.
	Charged int64 `json:"held,omitzero"`
	// Active is false for an idle team that is remembered for its debt.
	Active bool `json:"active,omitzero"`
	// Fresh wins one tie for a team that is back from idle.
	Fresh bool `json:"fresh,omitzero"`
}

// starvationState is what [Snapshot.Admit] remembers of a lane, so that it does not starve.
type starvationState struct {
	Lane Lane `json:"lane"`
	// KeepsTeam says that room is set aside in its team's max_slots, and Keeps that
	// it is in its pool too.
	KeepsTeam bool  `json:"keeps_team,omitzero"`
	Keeps     bool  `json:"keeps,omitzero"`
	BlockedAt uint8 `json:"passed_over,omitzero"`
}
