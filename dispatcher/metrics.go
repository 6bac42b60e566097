package dispatcher

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// metrics count what this replica did, so dashboards sum them over replicas.
type metrics struct {
	received, rejected, finished, decisions, runs *prometheus.CounterVec
	repeats                                       prometheus.Counter
	started                                       *prometheus.HistogramVec
	// stalls has one for each kind of intake.
	stalls map[string]*stall

	mutex sync.Mutex
	// labelled is the newest catalog whose names have been used as labels.
	labelled *store.Catalog
}

func newMetrics(registry prometheus.Registerer) *metrics {
	auto := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return auto.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	stalls := map[string]*stall{"task": {}, "asset": {}}
	for kind, stall := range stalls {
		auto.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "plenum_intake_stalled_seconds", Help: "How long this replica has been trying to commit messages, without success.",
			ConstLabels: prometheus.Labels{"kind": kind},
		}, stall.seconds)
	}
	return &metrics{
		stalls:    stalls,
		received:  counter("plenum_tasks_received_total", "Tasks taken in, rejected ones included.", "team", "pool", "executor"),
		rejected:  counter("plenum_tasks_rejected_total", "Tasks and asset events rejected.", "team", "pool", "executor", "reason"),
		finished:  counter("plenum_tasks_finished_total", "Tasks that succeeded, failed or were cancelled.", "team", "pool", "executor", "state", "reason"),
		decisions: counter("plenum_asset_decisions_total", "Asset events allowed or blocked, by the consumer's team.", "team", "state", "reason"),
		runs:      counter("plenum_runs_requested_total", "Dag runs requested.", "team"),
		repeats: auto.NewCounter(prometheus.CounterOpts{
			Name: "plenum_repeats_total", Help: "Tasks and asset events dropped because they were sent before.",
		}),
		started: auto.NewHistogramVec(prometheus.HistogramOpts{
			Name: "plenum_task_wait_seconds", Help: "Time from intake to start.",
			Buckets: []float64{0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300, 1800, 7200},
		}, []string{"team", "pool", "executor"}),
	}
}

// stall is how long an intake has had work in hand without committing any.
type stall struct{ since atomic.Pointer[time.Time] }

func (s *stall) begin() { s.since.CompareAndSwap(nil, new(time.Now())) }

func (s *stall) end() { s.since.Store(nil) }

func (s *stall) seconds() float64 {
	if since := s.since.Load(); since != nil {
		return time.Since(*since).Seconds()
	}
	return 0
}

// laneLabels are a lane's team, pool and executor. Series never expire, so a name that a
// message made up must not become a label.
func laneLabels(catalog *store.Catalog, lane router.Lane, more ...string) []string {
	if _, found := catalog.Pool(lane.Pool); !found {
		lane.Pool = ""
	}
	return append([]string{lane.Team.Token(), lane.Pool, lane.Queue.Executor}, more...)
}

func knowsTeam(catalog *store.Catalog, team events.Team) bool {
	_, found := catalog.Team(team)
	return found || team == ""
}

// count adds what a transaction did. The catalog is asked for under the mutex, so that no
// series comes back after it was deleted.
func (m *metrics) count(newestCatalog func() *store.Catalog, counts ledger.Counts) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	catalog := newestCatalog()
	m.follow(catalog)
	m.repeats.Add(float64(counts.Repeats))
	for lane, count := range counts.Received {
		if knowsTeam(catalog, lane.Team) {
			m.received.WithLabelValues(laneLabels(catalog, lane)...).Add(float64(count))
		}
	}
	for lane, waits := range counts.Started {
		if knowsTeam(catalog, lane.Team) {
			series := m.started.WithLabelValues(laneLabels(catalog, lane)...)
			for _, waited := range waits {
				series.Observe(waited.Seconds())
			}
		}
	}
	for end, count := range counts.Ended {
		switch {
		case !knowsTeam(catalog, end.Lane.Team):
		case end.State == events.Rejected:
			m.rejected.WithLabelValues(laneLabels(catalog, end.Lane, string(end.Reason))...).Add(float64(count))
		default:
			m.finished.WithLabelValues(laneLabels(catalog, end.Lane, string(end.State), string(end.Reason))...).Add(float64(count))
		}
	}
	for decision, count := range counts.Decisions {
		state := "blocked"
		if decision.Allowed {
			state = "allowed"
		}
		if knowsTeam(catalog, decision.Team) {
			m.decisions.WithLabelValues(decision.Team.Token(), state, string(decision.Reason)).Add(float64(count))
		}
	}
	for team, count := range counts.Runs {
		if knowsTeam(catalog, team) {
			m.runs.WithLabelValues(team.Token()).Add(float64(count))
		}
	}
}

// follow deletes the series of teams and pools that have left the catalog.
func (m *metrics) follow(after *store.Catalog) {
	before := m.labelled
	if m.labelled = after; before == nil || after.SameLimits(before.Snapshot) {
		return
	}
	var gone []prometheus.Labels
	for _, team := range before.Catalog().Teams {
		if _, found := after.Team(team.Name); !found {
			gone = append(gone, prometheus.Labels{"team": string(team.Name)})
		}
	}
	for _, pool := range before.Catalog().Pools {
		if _, found := after.Pool(pool.Name); !found {
			gone = append(gone, prometheus.Labels{"pool": pool.Name})
		}
	}
	for _, labels := range gone {
		for _, vector := range []*prometheus.MetricVec{
			m.received.MetricVec, m.rejected.MetricVec, m.finished.MetricVec, m.decisions.MetricVec, m.runs.MetricVec, m.started.MetricVec,
		} {
			vector.DeletePartialMatch(labels)
		}
	}
}
