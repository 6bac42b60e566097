package store

import (
	"strings"
	"testing"
	"time"
)

func TestChangingALeaseFromAReplacedRowUndoesTheTurn(t *testing.T) {
	s, ctx := open(t), t.Context()
	if _, err := s.pool.Exec(ctx, `
		insert into plenum.lane values (1, '', '', '', '', 0, 0, 1, 1, 1, 0, 0);
		insert into plenum.lease (seq, heard_at, claim, cancelled, secret, worker, seqs, lanes, sizes, since)
			values (1, now(), 1, false, 's', 'w', '{1}', '{1}', '{1}', array[now()])`); err != nil {
		t.Fatal(err)
	}
	rows := func() (all string) {
		if err := s.pool.QueryRow(ctx, `select string_agg(lease::text, ',') from plenum.lease`).Scan(&all); err != nil {
			t.Fatal(err)
		}
		return all
	}
	before := rows()
	_, err := s.Admission(ctx, func(turn *Turn) error {
		leases, err := turn.Leases(ctx, []int64{1})
		if err != nil {
			return err
		}
		turn.Renew(leases[0])
		_, err = turn.Silent(ctx, time.Time{}, time.Time{}) // Any read saves what has changed.
		turn.change(leases[0])
		leases[0].released = true
		return err
	})
	if err == nil || !strings.Contains(err.Error(), "rows of lease have moved") || IsDataError(err) {
		t.Errorf("the turn ended with %v", err)
	}
	if after := rows(); after != before {
		t.Errorf("the lease was %s, and is %s", before, after)
	}
}
