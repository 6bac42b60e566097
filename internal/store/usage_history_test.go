package store

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

func open(t *testing.T) *Store {
	t.Parallel()
	db, err := postgres.Open(t.Context(), testbed.Database(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.Close)
	s, err := New(t.Context(), db)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func sampleUsage(t *testing.T, s *Store, at time.Time, usage ...Usage) {
	t.Helper()
	if err := s.SampleUsage(t.Context(), at, usage); err != nil {
		t.Fatal(err)
	}
}

func TestUsageIsAveragedOverAPeriodAndCountedOnceAmongReplicas(t *testing.T) {
	s := open(t)
	start := time.Unix(time.Now().Add(-5*time.Minute).Unix()/40*40, 0)
	sampleUsage(t, s, start, Usage{Team: "a", SlotsHeld: 9, FairShare: 1.5, Waiting: 6, OldestWait: 7 * time.Second})
	sampleUsage(t, s, start.Add(time.Second), Usage{Team: "a", SlotsHeld: 1000}) // Another replica's.
	sampleUsage(t, s, start.Add(UsageInterval), Usage{Team: "a", SlotsHeld: 3, FairShare: 1.5, OldestWait: time.Second})
	sampleUsage(t, s, start.Add(2*UsageInterval))

	_, got, err := s.UsageHistory(t.Context(), time.Hour, []events.Team{"a", "idle"})
	want := []UsagePeriod{{Team: "a", Start: start, SlotsHeld: 4, FairShare: 1, Waiting: 2, OldestWaitSeconds: 7}, {Team: "idle", Start: start}}
	if err != nil || len(got) != 2 || !slices.Contains(got, want[0]) || !slices.Contains(got, want[1]) {
		t.Errorf("got %+v and %v, want %+v", got, err, want)
	}
}

func TestTheHistoryOfUsageIsBounded(t *testing.T) {
	s := open(t)
	longest := slices.Max(periodLengths)
	for i := range UsagePeriods + 5 {
		sampleUsage(t, s, time.Unix(0, 0).Add(time.Duration(i)*longest), Usage{Team: "a", SlotsHeld: 1})
	}
	var week, shortest int
	err := s.db.Requests.QueryRow(t.Context(), `select count(*) filter (where length = $1), count(*) filter (where length = $2) from plenum.usage_sum`,
		longest, UsageInterval).Scan(&week, &shortest)
	if err != nil || week != UsagePeriods || shortest != 1 {
		t.Errorf("kept %d of the longest periods and %d of the shortest, with error %v", week, shortest, err)
	}
}
