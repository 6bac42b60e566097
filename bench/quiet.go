package main

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/events/client"
)

const (
	// quietName names the quiet team, and its bundle, Dag and pool.
	quietName = "quiet"
	// quietSlots is the size of its pool and of its worker.
	quietSlots    = 100
	quietInterval = 50 * time.Millisecond
)

// quietTeam shares no executor, worker, pool or connection with the other teams, so
// whatever delays its tasks is in Plenum itself.
type quietTeam struct {
	*bench
	scheduler *client.Client

	mutex sync.Mutex
	// samples has an entry for each task that was sent, by its map index.
	samples []sample
}

type sample struct {
	sent, started time.Time
	starts        int
}

// quietRun makes the run that gives NAME_p99_ms: the quiet team's p99 during a disturbance.
// It also gives NAME_seconds, which is how long that lasted.
func (b *bench) quietRun(name string, plan layout, prepare func(*site, figures) disturbance, moreKeys ...string) run {
	plan.quiet = true
	p99Key, secondsKey := name+"_p99_ms", name+"_seconds"
	return run{name, append(moreKeys, p99Key, secondsKey), func(ctx context.Context, round figures) error {
		return b.withSite(ctx, plan, func(s *site) error {
			d := prepare(s, round)
			return s.withQuietTeam(ctx, d, func(ctx context.Context, quiet *quietTeam) (err error) {
				round[p99Key], err = quiet.p99(ctx, func(ctx context.Context) error {
					began := time.Now()
					err := d.cause(ctx)
					round[secondsKey] = time.Since(began).Seconds()
					return err
				})
				return err
			})
		})
	}}
}

// quietLoad takes the quiet team's p99 on an idle site, and then beside the steady load of ten teams.
func (b *bench) quietLoad(ctx context.Context, round figures) error {
	return b.withSite(ctx, layout{quiet: true}, func(s *site) error {
		load := s.newSteadyLoad()
		others := disturbance{work: load.work, follower: load.follower()}
		return s.withQuietTeam(ctx, others, func(ctx context.Context, quiet *quietTeam) (err error) {
			idle := func(ctx context.Context) error { return sleep(ctx, b.window) }
			if round["quiet_idle_p99_ms"], err = quiet.p99(ctx, idle); err != nil {
				return err
			}
			return load.during(ctx, func(ctx context.Context) (err error) {
				// The load's first 10,000 tasks arrive at once, which is a flood and not yet a steady state.
				if err := sleep(ctx, b.window/10); err != nil {
					return err
				}
				round["quiet_load_p99_ms"], err = quiet.p99(ctx, func(ctx context.Context) (err error) {
					round["quiet_load_tasks_per_second"], err = load.rateOver(ctx, b.window)
					return err
				})
				return err
			})
		})
	})
}

// withQuietTeam calls measure once all workers are attached and the disturbance is set up.
func (s *site) withQuietTeam(ctx context.Context, d disturbance, measure func(context.Context, *quietTeam) error) error {
	scheduler, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer scheduler.Close()
	quiet := &quietTeam{bench: s.bench, scheduler: scheduler}
	return s.withFleet(ctx, quietName, fleet{1, quietSlots}, quiet.work, func(ctx context.Context) error {
		return s.alongside(ctx, d.work, d.follower, func(ctx context.Context) error {
			if d.setUp != nil {
				if err := d.setUp(ctx); err != nil {
					return err
				}
			}
			// A team's first tasks pay for its new lane and for cold caches, so they are not measured.
			warmUp := func(ctx context.Context) error { return sleep(ctx, 5*quietInterval) }
			if _, err := quiet.p99(ctx, warmUp); err != nil {
				return err
			}
			return measure(ctx, quiet)
		})
	})
}

func (q *quietTeam) work(_ context.Context, task events.Dispatch) error {
	now := time.Now()
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.samples[task.MapIndex].started = now
	q.samples[task.MapIndex].starts++
	return nil
}

// newTask returns the next task, whose time runs from now.
func (q *quietTeam) newTask() events.Task {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	number := len(q.samples)
	q.samples = append(q.samples, sample{sent: time.Now()})
	return events.Task{
		DagID: quietName, RunID: "run", TaskID: quietName, MapIndex: &number, Pool: quietName, Payload: payload,
	}
}

// p99 sends a task every 50 ms for as long as during takes, and returns the p99 of the milliseconds from
// publish to start. No task waits for the one before, so a stall counts for every task that falls in it.
func (q *quietTeam) p99(ctx context.Context, during func(context.Context) error) (float64, error) {
	first := len(q.samples)
	var sending sync.WaitGroup
	defer sending.Wait()
	// A publish may outlast the schedule, so it has a context of its own.
	publishing, stop := context.WithCancel(ctx)
	defer stop()
	send := func(ctx context.Context) error {
		onSchedule(ctx, quietInterval, func(int) {
			task := q.newTask()
			sending.Go(func() {
				if err := q.scheduler.PublishTasks(publishing, task); err != nil && publishing.Err() == nil {
					q.logf("could not publish a quiet task: %v", err)
				}
			})
		})
		return nil
	}
	if err := inBackground(ctx, send, during); err != nil {
		return 0, err
	}

	var delays []float64
	var unstarted int
	stopped, err := withinLimit(ctx, q.limit/2, func(ctx context.Context) error {
		return await(ctx, func() (_ bool, err error) {
			delays, unstarted, err = q.delays(first)
			return unstarted == 0, err
		})
	})
	if stopped {
		q.logf("gave up on %d of %d quiet tasks, which count with the time waited", unstarted, len(delays))
	}
	if err != nil {
		return 0, err
	}
	return quantile(delays, 0.99), nil
}

// delays returns the milliseconds that each task from first on waited to start, or has waited so far.
func (q *quietTeam) delays(first int) (delays []float64, unstarted int, err error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for number, task := range q.samples[first:] {
		if task.starts > 1 {
			return nil, 0, fmt.Errorf("quiet task %d ran %d times", first+number, task.starts)
		}
		if task.starts == 0 {
			task.started = time.Now()
			unstarted++
		}
		delays = append(delays, task.started.Sub(task.sent).Seconds()*1000)
	}
	return delays, unstarted, nil
}
