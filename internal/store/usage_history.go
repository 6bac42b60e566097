package store

import (
	"context"
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
)

const (
	// UsagePeriods is how many periods a window of the history is divided into.
	UsagePeriods = 90
	// UsageInterval is the time between samples, and so the shortest period.
	UsageInterval = 10 * time.Second
)

// Usage is what a team holds and waits for.
type Usage struct {
	Team               events.Team
	SlotsHeld, Waiting int64
	// Active counts the tasks that are queued or running.
	Active     int64
	FairShare  float64
	OldestWait time.Duration
	// Reason is what holds the first task of the lane that has waited longest.
	Reason events.Reason
}

// periodLengths make windows of 15 minutes, an hour, a day and a week.
var periodLengths = []time.Duration{UsageInterval, 40 * time.Second, 16 * time.Minute, 112 * time.Minute}

// SampleUsage adds a sample to the history, and forgets what is now too old. Of
// all replicas' samples in one interval, only the first counts.
func (s *Store) SampleUsage(ctx context.Context, at time.Time, usage []Usage) error {
	err := s.db.Requests.Write(ctx, func(tx *postgres.Tx) error {
		first, err := postgres.Fetch(ctx, tx, postgres.Value[bool], `insert into plenum.usage_period (length, start, samples)
			values ($1, date_bin($1, $2::timestamptz, 'epoch'), 0) on conflict do nothing returning true`, UsageInterval, at)
		if err != nil || len(first) == 0 {
			return err
		}
		tx.Queue(`
			with period as (
				insert into plenum.usage_period (length, start, samples)
				select length, date_bin(length, $2::timestamptz, 'epoch'), 1 from unnest($1::interval[]) length
				on conflict (length, start) do update set samples = usage_period.samples + 1
				returning length, start)
			insert into plenum.usage_sum as sum (length, start, team, slots_held, fair_share, waiting, oldest_wait)
			select * from period, unnest($3::text[], $4::bigint[], $5::float8[], $6::bigint[], $7::float8[])
			on conflict (length, start, team) do update set slots_held = sum.slots_held + excluded.slots_held,
				fair_share = sum.fair_share + excluded.fair_share, waiting = sum.waiting + excluded.waiting,
				oldest_wait = greatest(sum.oldest_wait, excluded.oldest_wait)`,
			periodLengths, at,
			postgres.Array(usage, func(u *Usage) string { return string(u.Team) }),
			postgres.Array(usage, func(u *Usage) int64 { return u.SlotsHeld }),
			postgres.Array(usage, func(u *Usage) float64 { return u.FairShare }),
			postgres.Array(usage, func(u *Usage) int64 { return u.Waiting }),
			postgres.Array(usage, func(u *Usage) float64 { return u.OldestWait.Seconds() }))
		tx.Queue(`delete from plenum.usage_period where start <= $1::timestamptz - length * $2::int`, at, UsagePeriods)
		return nil
	})
	if err != nil {
		return fmt.Errorf("sample usage: %w", err)
	}
	return nil
}

// UsagePeriod is a team's usage over one period: the longest wait, and the mean of the rest.
type UsagePeriod struct {
	Team                          events.Team
	Start                         time.Time
	SlotsHeld, FairShare, Waiting float64
	OldestWaitSeconds             float64
}

// UsageHistory returns the periods of a window that were sampled, oldest first,
// for each of the teams. The window ends with the period that is under way.
func (s *Store) UsageHistory(ctx context.Context, window time.Duration, teams []events.Team) (start time.Time, periods []UsagePeriod, err error) {
	const windowStart = `date_bin($1, now(), 'epoch') - $1 * ($2::int - 1)`
	length := window / UsagePeriods
	err = s.db.Read(ctx, func(ctx context.Context, tx *postgres.Tx) error {
		postgres.Scan(tx.Queue(`select `+windowStart, length, UsagePeriods), &start)
		periods, err = postgres.Fetch(ctx, tx, func(p *UsagePeriod) []any {
			return []any{(*string)(&p.Team), &p.Start, &p.SlotsHeld, &p.FairShare, &p.Waiting, &p.OldestWaitSeconds}
		}, `select team, start, coalesce(slots_held / samples, 0), coalesce(fair_share / samples, 0),
				coalesce(waiting / samples, 0), coalesce(oldest_wait, 0)
			from plenum.usage_period cross join unnest($3::text[]) team left join plenum.usage_sum using (length, start, team)
			where length = $1 and start between `+windowStart+` and now() order by start`,
			length, UsagePeriods, postgres.Array(teams, func(team *events.Team) string { return string(*team) }))
		return err
	})
	if err != nil {
		return start, nil, fmt.Errorf("read the history of usage: %w", err)
	}
	return start, periods, nil
}
