package dispatcher

import (
	"context"
	"math"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/router"
)

// gauges are read from the ledger at each scrape. Every replica gives the same
// values, so dashboards take their max over replicas.
type gauges struct{ d *Dispatcher }

func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	waitingGauge    = gauge("plenum_tasks_waiting", "Waiting tasks, by what holds the first of their line.", "team", "pool", "executor", "reason")
	activeGauge     = gauge("plenum_tasks_active", "Queued and running tasks.", "team", "pool", "executor", "state")
	heldGauge       = gauge("plenum_slots_held", "Pool slots held by queued and running tasks.", "team", "pool", "executor")
	oldestGauge     = gauge("plenum_oldest_wait_seconds", "How long the earliest waiting task has waited.", "team", "pool", "executor")
	poolSlotsGauge  = gauge("plenum_pool_slots", "A pool's size, by its owner.", "team", "pool")
	weightGauge     = gauge("plenum_team_weight", "A team's weight.", "team")
	maxSlotsGauge   = gauge("plenum_team_max_slots", "A team's cap.", "team")
	workersGauge    = gauge("plenum_executor_workers", "An executor's live workers, by its owner.", "team", "executor")
	capacityGauge   = gauge("plenum_executor_capacity", "The tasks that an executor can run at once, by its owner.", "team", "executor")
	lagGauge        = gauge("plenum_intake_lag_messages", "Messages that are published and not yet in the ledger.")
	lagSecondsGauge = gauge("plenum_intake_lag_seconds", "The age of the oldest such message.")
	lineGauge       = gauge("plenum_intake_line_messages", "Those messages by their line. The shared line has no team.", "kind", "team")
	damagedGauge    = gauge("plenum_outbox_damaged_rows", "Rows of the outbox that cannot be decoded, and were set aside.")
	postgresGauge   = gauge("plenum_postgres_up", "Whether this replica could read the ledger for this scrape.")
	natsGauge       = gauge("plenum_nats_up", "Whether this replica could reach JetStream for this scrape.")
)

// Describe sends nothing, since what is collected depends on what answers.
func (gauges) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (g gauges) Collect(out chan<- prometheus.Metric) {
	// Two lanes have the same labels if a team uses its own executor and the global
	// one of the same class, so values are merged before they are sent.
	type series struct {
		gauge  *prometheus.Desc
		labels string
	}
	values := map[series]float64{}
	set := func(gauge *prometheus.Desc, value float64, labels ...string) {
		key := series{gauge, strings.Join(labels, "\x00")}
		if gauge == oldestGauge {
			values[key] = max(values[key], value)
		} else {
			values[key] += value
		}
	}

	set(postgresGauge, 0)
	set(natsGauge, 0)
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	if status, err := g.d.ledger.Status(ctx); err == nil {
		set(postgresGauge, 1)
		setLedgerGauges(status, set)
	}
	ctx, cancel = context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	if stream, lines, err := g.d.intakeLines(ctx); err == nil {
		for subject, count := range lines {
			// A publisher may make up a subject, which must not become a label.
			_, token, _ := strings.Cut(strings.TrimPrefix(subject, "plenum.in."), ".")
			if !knowsTeam(g.d.store.Catalog(), events.TeamOfToken(token)) {
				token = ""
			}
			set(lineGauge, float64(count), kindOf(subject), token)
		}
		state := stream.CachedInfo().State
		set(natsGauge, 1)
		set(lagGauge, float64(state.Msgs))
		if set(lagSecondsGauge, 0); state.Msgs > 0 {
			set(lagSecondsGauge, max(time.Since(state.FirstTime).Seconds(), 0))
		}
	}

	for key, value := range values {
		var labels []string
		if key.labels != "" {
			labels = strings.Split(key.labels, "\x00")
		}
		out <- prometheus.MustNewConstMetric(key.gauge, prometheus.GaugeValue, value, labels...)
	}
}

func setLedgerGauges(status *ledger.Status, set func(*prometheus.Desc, float64, ...string)) {
	catalog := status.Catalog
	set(damagedGauge, float64(status.Damaged))
	for _, lane := range status.Lanes {
		set(activeGauge, float64(lane.Queued), laneLabels(catalog, lane.Lane, string(events.Queued))...)
		set(activeGauge, float64(lane.Running), laneLabels(catalog, lane.Lane, string(events.Running))...)
		set(heldGauge, float64(lane.Slots), laneLabels(catalog, lane.Lane)...)
		if lane.Waiting > 0 {
			set(waitingGauge, float64(lane.Waiting), laneLabels(catalog, lane.Lane, string(lane.Reason))...)
			set(oldestGauge, lane.OldestWait.Seconds(), laneLabels(catalog, lane.Lane)...)
		}
	}
	live := map[router.Queue]router.Workers{}
	for _, worker := range status.Workers {
		sum := live[worker.Queue]
		live[worker.Queue] = router.Workers{Count: sum.Count + 1, Concurrency: sum.Concurrency + worker.Concurrency}
	}
	for _, pool := range catalog.Catalog().Pools {
		slots := float64(pool.Slots)
		if pool.Slots == router.Unlimited {
			slots = math.Inf(1)
		}
		set(poolSlotsGauge, slots, pool.Team.Token(), pool.Name)
	}
	for _, team := range catalog.Catalog().Teams {
		set(weightGauge, team.Weight, string(team.Name))
		if team.MaxSlots != nil {
			set(maxSlotsGauge, float64(*team.MaxSlots), string(team.Name))
		}
	}
	deployment := catalog.Deployment()
	for _, executor := range deployment.Executors {
		workers := live[router.Queue{Team: executor.Team, Executor: executor.ModulePath}]
		capacity := workers.Concurrency
		if most := int64(deployment.Parallelism[executor.Team]); most > 0 {
			capacity = min(capacity, most)
		}
		set(workersGauge, float64(workers.Count), executor.Team.Token(), executor.ModulePath)
		set(capacityGauge, float64(capacity), executor.Team.Token(), executor.ModulePath)
	}
}
