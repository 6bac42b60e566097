package ledger

import (
	"context"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/encode"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/router"
)

// outcome is a task's final state, and a row of outcome.
type outcome struct {
	task    *task
	seq     int64
	state   events.State
	reason  events.Reason
	message string
	// startedAt and worker, a name, are unset for a task that never ran.
	startedAt *time.Time
	worker    string
	endedAt   time.Time
}

var outcomeTable = postgres.NewTable("outcome",
	postgres.Bigint("seq", func(o *outcome) *int64 { return &o.seq }),
	postgres.Text("state", func(o *outcome) *string { return (*string)(&o.state) }),
	postgres.Text("reason", func(o *outcome) *string { return (*string)(&o.reason) }),
	postgres.Text("message", func(o *outcome) *string { return &o.message }),
	postgres.TimeOrNull("started_at", func(o *outcome) **time.Time { return &o.startedAt }),
	postgres.Text("worker", func(o *outcome) *string { return &o.worker }),
	postgres.Time("ended_at", func(o *outcome) *time.Time { return &o.endedAt }),
)

// end gives a task that neither waits nor holds slots any more its final state.
func (t *tx) end(task *task, final outcome) {
	final.task, final.seq, final.endedAt = task, task.seq, t.now
	t.outcomes = append(t.outcomes, final)
}

func (t *tx) reject(task task, rejection *events.Rejection) {
	t.end(&task, outcome{state: events.Rejected, reason: rejection.Reason, message: rejection.Message})
}

// endLeases frees the slots of distinct leases, and gives each task the final state beside it.
func (t *tx) endLeases(ctx context.Context, leases []*lease, finals []outcome) error {
	if err := t.loadTasks(ctx, leases, false); err != nil {
		return err
	}
	for i, l := range leases {
		t.free(l)
		finals[i].startedAt = l.startedAt
		t.end(l.task, finals[i])
	}
	return nil
}

// saveOutcomes records final states, and announces them.
func (t *tx) saveOutcomes() {
	for i := range t.outcomes {
		o := &t.outcomes[i]
		t.effects.Counts.end(Ending{o.task.lane(), o.state, o.reason})
		t.announce(o.task.in(o.state, o.reason, o.message))
	}
	outcomeTable.Insert(t.sql, t.outcomes)
}

func (t *tx) announce(news events.Outcome) {
	w := &t.outbox
	w.scratch = encode.AppendOutcome(w.scratch[:0], &news)
	t.enqueueMessage(outSubject{team: news.Team}, w.scratch)
}

// Counts is what one transaction did, for metrics.
type Counts struct {
	// Received counts the tasks taken in, and Repeats the tasks and events that were sent before.
	Received map[router.Lane]int
	Repeats  int
	// Started has how long each task that started had waited.
	Started map[router.Lane][]time.Duration
	Ended   map[Ending]int
	// Decisions counts asset events by their consumers, whose Dag ids are left out.
	Decisions map[events.Decision]int
	Runs      map[events.Team]int
}

// Ending is a final state of a lane's tasks.
type Ending struct {
	Lane   router.Lane
	State  events.State
	Reason events.Reason
}

func increment[K comparable](counts *map[K]int, key K) {
	if *counts == nil {
		*counts = map[K]int{}
	}
	(*counts)[key]++
}

func (c *Counts) receive(lane router.Lane) { increment(&c.Received, lane) }

func (c *Counts) end(ending Ending) { increment(&c.Ended, ending) }

func (c *Counts) start(lane router.Lane, waited time.Duration) {
	if c.Started == nil {
		c.Started = map[router.Lane][]time.Duration{}
	}
	c.Started[lane] = append(c.Started[lane], waited)
}
