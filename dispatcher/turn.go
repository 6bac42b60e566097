package dispatcher

import (
	"bytes"
	"context"
	"slices"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// turn is a transaction on the ledger, with what is to follow its commit.
type turn struct {
	*store.Turn
	d *Dispatcher

	// admitting says that the turn holds the admission lock, and so ends with a pass.
	admitting bool
	// claimers are the workers that this turn answers.
	claimers []*claimer
	// unsettled says that more waiting tasks no longer fit than one turn takes out.
	unsettled bool

	// endings are yet to be recorded and announced.
	endings []store.Ending
	// started are the tasks that the claimers have claimed.
	started []store.Task
	// out holds the JSON array that is being filled for each subject.
	out map[string]*bytes.Buffer
	// scratch is reused for each outcome on its way there.
	scratch []byte
	// stirred are the queues whose workers may have something to claim, and
	// bells the workers that have something to stop.
	stirred map[router.Queue]bool
	bells   []string
	tally   tally
}

// intake runs do under the intake lock.
func (d *Dispatcher) intake(ctx context.Context, do func(*turn) error) (*turn, error) {
	return d.takeTurn(ctx, &turn{}, d.store.Intake, do)
}

// admission runs do under the admission lock.
func (d *Dispatcher) admission(ctx context.Context, do func(*turn) error) (*turn, error) {
	return d.takeTurn(ctx, &turn{admitting: true}, d.store.Admission, do)
}

type transaction func(context.Context, func(*store.Turn) error) ([]*store.Posting, error)

func (d *Dispatcher) takeTurn(ctx context.Context, t *turn, transact transaction, do func(*turn) error) (*turn, error) {
	t.d, t.out, t.stirred = d, map[string]*bytes.Buffer{}, map[router.Queue]bool{}
	postings, err := transact(ctx, func(tx *store.Turn) error {
		t.Turn = tx
		if err := do(t); err != nil {
			return err
		}
		if t.admitting {
			if err := t.admit(ctx); err != nil {
				return err
			}
		}
		return t.conclude(ctx)
	})
	if err != nil {
		return nil, err
	}
	for _, c := range t.claimers {
		d.reply(c.replyTo, c.encoded)
	}
	if t.admitting {
		d.glimpse.Store(&glimpse{t.Catalog, t.Lanes, t.Workers, d.HeardSince(t.Now)})
	}
	if len(postings) > 0 {
		select {
		case d.posted <- postings:
		default: // Publishing is behind, and will find them in the outbox.
		}
	}
	d.metrics.count(t.Catalog, &t.tally)
	return t, nil
}

// lockAdmission makes an intake turn one that may touch the lanes.
func (t *turn) lockAdmission(ctx context.Context) error {
	if t.admitting {
		return nil
	}
	t.admitting = true
	return t.LockAdmission(ctx)
}

// finish gives tasks their final states.
func (t *turn) finish(ctx context.Context, endings []store.Ending) error {
	if t.endings == nil {
		t.endings = slices.Clip(endings) // They are large, and most turns finish only once.
	} else {
		t.endings = append(t.endings, endings...)
	}
	if len(t.endings) <= chunk {
		return nil
	}
	return t.recordEndings(ctx)
}

func (t *turn) recordEndings(ctx context.Context) error {
	endings := t.endings
	t.endings = nil
	if err := t.Finish(ctx, endings); err != nil {
		return err
	}
	for i := range endings {
		ending := &endings[i]
		t.tally.end(ending)
		if err := t.announce(ctx, ending.Outcome(ending.State, ending.Reason, ending.Message)); err != nil {
			return err
		}
	}
	return nil
}

// conclude comes after the turn's last read, so that all the encoding is done
// while Postgres writes.
func (t *turn) conclude(ctx context.Context) error {
	if err := t.recordEndings(ctx); err != nil {
		return err
	}
	if err := t.announceStarts(ctx); err != nil {
		return err
	}
	// Before the commit, so that the workers' requests travel while it reaches the
	// disk. They queue for the admission lock, and so still find its effect.
	t.ring()
	t.encodeReplies()
	return t.postAll(ctx)
}

func rejected(task store.Task, rejection *events.Rejection) store.Ending {
	return store.Ending{Task: task, State: events.Rejected, Reason: rejection.Reason, Message: rejection.Message}
}

func (t *turn) announce(ctx context.Context, outcome events.Outcome) error {
	t.scratch = appendOutcome(t.scratch[:0], &outcome)
	return t.post(ctx, events.OutcomeSubject(outcome.Team), t.scratch)
}

// post adds an object to the array that goes out on a subject.
func (t *turn) post(ctx context.Context, subject string, object []byte) error {
	array := t.out[subject]
	if array != nil && array.Len()+len(object)+len(",]") > events.MaxMessageBytes {
		if err := t.Post(ctx, subject, append(array.Bytes(), ']')); err != nil {
			return err
		}
		array = nil
	}
	if array == nil {
		array = bytes.NewBufferString("[")
		t.out[subject] = array
	} else {
		array.WriteByte(',')
	}
	array.Write(object)
	return nil
}

func (t *turn) postAll(ctx context.Context) error {
	for subject, array := range t.out {
		if err := t.Post(ctx, subject, append(array.Bytes(), ']')); err != nil {
			return err
		}
	}
	return nil
}
