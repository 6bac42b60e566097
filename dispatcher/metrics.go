package dispatcher

import (
	"cmp"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// tally is what one turn did. It is counted only once the turn has committed.
type tally struct {
	received  []router.Lane
	repeats   int
	started   []start
	ended     map[end]int
	decisions []events.Decision
	runs      []events.Team
}

type start struct {
	lane   router.Lane
	waited time.Duration
}

type end struct {
	lane   router.Lane
	state  events.State
	reason events.Reason
}

func (t *tally) end(ending *store.Ending) {
	if t.ended == nil {
		t.ended = map[end]int{}
	}
	t.ended[end{ending.Lane(), ending.State, ending.Reason}]++
}

// metrics count what this replica did, so dashboards sum them over replicas.
type metrics struct {
	received, rejected, finished, decisions, runs *prometheus.CounterVec
	repeats                                       prometheus.Counter
	started                                       *prometheus.HistogramVec

	mutex sync.Mutex
	// labelled is the newest catalog whose names have been used as labels.
	labelled *store.Catalog
}

func newMetrics(registry prometheus.Registerer) *metrics {
	auto := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return auto.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	return &metrics{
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

// laneLabels are a lane's team, pool and executor. Series never expire, so a name
// that a message made up must not become a label.
func laneLabels(catalog *store.Catalog, lane router.Lane, more ...string) []string {
	if _, found := catalog.Pool(lane.Pool); !found {
		lane.Pool = ""
	}
	return append([]string{lane.Team.Token(), lane.Pool, lane.Queue.Executor}, more...)
}

func (m *metrics) count(catalog *store.Catalog, tally *tally) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	defer m.follow(catalog)
	m.repeats.Add(float64(tally.repeats))
	// Looking a series up costs more than counting, so each is looked up once a turn.
	received, started := map[router.Lane]float64{}, map[router.Lane]prometheus.Observer{}
	for _, lane := range tally.received {
		received[lane]++
	}
	for lane, count := range received {
		m.received.WithLabelValues(laneLabels(catalog, lane)...).Add(count)
	}
	for _, start := range tally.started {
		waits := started[start.lane]
		if waits == nil {
			waits = m.started.WithLabelValues(laneLabels(catalog, start.lane)...)
			started[start.lane] = waits
		}
		waits.Observe(start.waited.Seconds())
	}
	for end, count := range tally.ended {
		if end.state == events.Rejected {
			m.rejected.WithLabelValues(laneLabels(catalog, end.lane, string(end.reason))...).Add(float64(count))
		} else {
			m.finished.WithLabelValues(laneLabels(catalog, end.lane, string(end.state), string(end.reason))...).Add(float64(count))
		}
	}
	for _, decision := range tally.decisions {
		state := "blocked"
		if decision.Allowed {
			state = "allowed"
		}
		m.decisions.WithLabelValues(decision.Team.Token(), state, string(decision.Reason)).Inc()
	}
	for _, team := range tally.runs {
		m.runs.WithLabelValues(team.Token()).Inc()
	}
}

// follow deletes the series of teams and pools that have left the catalog. Turns
// are not counted in the order of their commits, so either catalog may be the older.
func (m *metrics) follow(catalog *store.Catalog) {
	before, after := cmp.Or(m.labelled, catalog), catalog
	if before.Version > after.Version {
		before, after = after, before
	}
	if m.labelled = after; before == after {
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
